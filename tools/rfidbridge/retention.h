/* Dropping the oldest records, within the transaction that adds new ones. */
#pragma once

#include "database.h"
#include "options.h"

/* In place of a position: nothing is waiting for a broker. */
#define ALL_SENT INT64_MAX

struct retention_outcome {
	int64_t unsent; /* dropped events that the broker had not acknowledged */
	bool unfinished;
};

/*
 * Does a bounded amount of work, which is more than a batch can cause. Records after the position
 * sent leave a gap in their place, which goes to the broker instead of them.
 */
struct retention_outcome retention_apply(struct database *database, const struct limits *limits,
					 int64_t sent);
