/* The forms in which rfidctl shows an event. */
#pragma once

#include <rfidd/rfidd.h>
#include <stdbool.h>

#define TIME_OF_DAY_SIZE sizeof("23:59:59.999")

/* In local time. Returns text. */
char *time_of_day(char text[TIME_OF_DAY_SIZE], int64_t time_ns);
/*
 * All but its time, kind and reader, with two spaces before each part. brief leaves out the tag's
 * type and decoded ID. The caller frees it.
 */
char *event_details(const struct rfidd_event *event, bool brief);

/* Each prints one line. */
void print_event(const struct rfidd_event *event);
void print_event_json(const struct rfidd_event *event);
void print_event_csv(const struct rfidd_event *event);
void print_csv_headings(void);
