/*
 * A test's side of a dialogue with the Takaya LTR driver. A frame is written as its command byte,
 * length and data, in hex; these functions add the rest.
 */
#pragma once

#include "rig.h"

/* The tag report of section 6.1, and its ID. */
#define LTR_REPORT "02 00 49 09 00 00 01 02 03 04 05 06 07 03 73 0D"
#define LTR_ID "0706050403020100"
#define LTR_WIRE_ID "00 01 02 03 04 05 06 07"

#define LTR_GET_VERSION "4F 01 90"
#define LTR_VERSION "30 0A 90 31 31 31 30 4C 46 53 30 31"
#define LTR_GET_MODE "4F 01 00"
#define LTR_MODE(mode) "30 09 00 " mode " 00 00 00 00 00 00 00"
#define LTR_PAUSE "4D 02 00 04"
#define LTR_RESUME "4D 02 00 02"
#define LTR_MODE_SET "30 01 00"
#define LTR_NACK(code) "31 0A " code " 00 00 00 00 00 00 00 00 00"

extern struct rig *ltr;

/* Opens the link of a reader whose section has these further lines. */
void ltr_open(const char *keys);
/* The same, and answers until it is online in continuous mode. */
void ltr_start(const char *keys);
int ltr_teardown(void **state);
#define LTR_TEST(function) cmocka_unit_test_teardown(function, ltr_teardown)

void ltr_expect(const char *request);
void ltr_feed(const char *reply);
void ltr_exchange(const char *request, const char *reply);
