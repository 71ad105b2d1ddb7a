/*
 * The real fleet, probes and drivers on a made-up clock, with made-up ports. A port's device hears
 * only what is sent at its own speed, data bits and parity.
 */
#pragma once

#include "hotplug/adapters.h"
#include "testing.h"

struct made_up_port {
	const char *path;
	const char *line;   /* NULL for a port with nothing on it */
	const char *query;  /* text that the device answers, if it occurs in what is sent */
	const char *answer; /* in hex */
	bool missing;

	unsigned openings, sendings;
	struct bus *bus; /* NULL while nobody has it */
};

/* Both fixtures are for cmocka. */
int plant_set_up(void **state);
int plant_tear_down(void **state);
#define PLANT_TEST(function)                                                                       \
	cmocka_unit_test_setup_teardown(function, plant_set_up, plant_tear_down)

extern struct fleet plant_fleet;
extern struct adapters plant_adapters;

/* Made on first use, with nothing on it. */
struct made_up_port *plant_port(const char *path);
void plant_put_takaya(const char *path, const char *line);
/* The device says these bytes, given in hex, unasked. */
void plant_send(const char *path, const char *hex);
/* Applies the text of a configuration file, as a reload does. */
void plant_configure(const char *text);
void plant_advance(uint32_t ms);
/* Advances until the reader has this driver, and returns how many milliseconds that took. */
uint32_t plant_await_driver(const char *name, const char *driver);

struct reader *plant_reader(const char *name);
/* A key in force, as it would be typed. */
const char *plant_setting(const char *name, const char *key);
/* Each reader as "NAME=PORT", with spaces between them. */
const char *plant_ports(void);
