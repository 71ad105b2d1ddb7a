/* A thread that sends the database's records to the broker, so that no network holds up a disk. */
#pragma once

#include "options.h"

/* Positions in the database. */
struct progress {
	int64_t acknowledged;
	int64_t settled; /* acknowledged for so long that no crash of the broker can lose it */
};

struct forwarder;

/* Sends what follows the position sent. name tells this bridge from others. */
int forwarder_start(const struct options *options, const char *name, int64_t sent,
		    struct forwarder **forwarder, struct problem *problem);

/* The database may have changed, or cannot be written. */
void forwarder_notify(struct forwarder *forwarder, bool recording);
struct progress forwarder_progress(struct forwarder *forwarder);

/* Gives it a moment to catch up and take its leave, and frees it. */
struct progress forwarder_stop(struct forwarder *forwarder);
