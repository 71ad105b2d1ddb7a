/* A file of commands, run in step with the clock. */
#pragma once

#include "base/textfile.h"
#include "command.h"

#define NESTING_MAX 8

struct scenario {
	const char *path;
	struct textfile file;
	struct step {
		const char *text;
		unsigned line;
	} * steps;
	size_t step_count;

	struct world *world;
	size_t next;
	struct block {
		size_t start;        /* the step after `repeat` */
		int64_t rounds_left; /* negative for ever */
		bool endless, sleeps;
	} blocks[NESTING_MAX];
	size_t depth;
	bool failed; /* a reader could not be made, so the loop was stopped */
	struct timer timer;
	struct call call;
};

/* Reads the file and tries all of it on a world of its own. A problem names the file and line. */
int scenario_load(struct scenario *scenario, const char *path, struct problem *problem);
void scenario_deinit(struct scenario *scenario);

/* Runs up to the first `sleep` at once, and the rest from the world's loop. */
void scenario_start(struct scenario *scenario, struct world *world);
