/* The ring, taken up where the database left off. */
#pragma once

#include "base/problem.h"
#include "batch.h"

/* Set the first three from the database, and zero the rest. */
struct source {
	bool resumes; /* stream and seq are those of the last event taken */
	uint64_t stream, seq;

	struct rfidd_events *events; /* NULL while there is no ring */
	bool probing;                /* it is open only to learn its stream */
	struct problem last_said;
};

enum source_result {
	SOURCE_QUIET,
	SOURCE_BUSY, /* there may be more at once */
	SOURCE_DAEMON_STOPPED,
};

/*
 * Adds the next event, if one comes in time, to a batch that is not full. A break in the numbering
 * puts a warning before it. Returns an enum source_result, or -EINVAL and a problem.
 */
int source_take(struct source *source, struct batch *batch, int64_t timeout_ns,
		struct problem *problem);
void source_close(struct source *source);
