/*
 * The linker puts these in the place of the daemon's files and its log. So no input can name a real
 * file, and of the log only "internal bug" lines are seen.
 */
#pragma once

#define OUTSIDE_PASSWORD "Open1234"
#define OUTSIDE_PASSWORD_PATH "/password"
#define OUTSIDE_CONFIG_PATH "/rfidd.conf"

/* What the configuration file holds; NULL if there is none. */
extern const char *outside_config;
