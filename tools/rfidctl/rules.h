/* The udev rules that `rfidctl adopt` writes. Each function complains of what fails. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* A tty, as far as a rule needs to know it. */
struct tty {
	char node[256], syspath[512];
	char match[512];   /* the conditions that pick it out */
	char adopted[256]; /* the RFIDD_NAME that it has now, or "" */
	bool by_socket;    /* it is known by where it is plugged in, not by a serial number */
};

bool tty_look_up(struct tty *tty, const char *port);

/* Whether this user may write rules. */
bool rules_are_writable(void);
/*
 * Assigns the tty to a reader that a probe found, and has udev act on it. The name must be a
 * reader's. These two return the file's path, which is the caller's to free, or NULL.
 */
char *rules_assign(const struct tty *tty, const char *name, const json_t *found);
char *rules_assign_all(void);
