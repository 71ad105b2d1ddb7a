/*
 * A test's side of a dialogue with the Sharp DS-60MU driver. A frame is written from its station to
 * the end of its body; these functions add the header, the sum and CR.
 */
#pragma once

#include "rig.h"

extern struct rig *controller;

/* Opens the link of a controller at address 0 whose section has these further lines. */
void controller_open(const char *port, const char *keys);
/* Answers the greeting and what follows it. methods is the hex of A008 to A00B. */
void controller_greet(const char *methods);
/* Both, on a tty. */
void controller_start(const char *methods, const char *keys);
int controller_teardown(void **state);
#define CONTROLLER_TEST(function) cmocka_unit_test_teardown(function, controller_teardown)

void controller_expect(const char *frame);
void controller_feed(const char *frame);
/* Expects the command, and gives its receipt. */
void controller_accept(const char *command);
/* The same, and then the result: at once, or when it is fetched if the greeting said so. */
void controller_answer(const char *command, const char *result);
void controller_call(const char *command, const char *arguments);
