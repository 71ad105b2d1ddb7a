/* The run-time folder and what the daemon keeps there: the lock, the ring and the roster. */
#pragma once

#include "reader/fleet.h"

#define LOCK_FILE "lock"
#define RUNTIME_DIR_MODE 0755

struct outlet {
	struct publisher publisher;
	struct roster roster;
	struct ring_writer *ring;
	const char *dir;
	int lock_fd;
	bool lock_failed, ring_failed, roster_failed; /* at the last repair */
	uint64_t announced_seq;
};

/* Makes the folder if need be, and publishes the start event. Deinitialise it either way. */
int outlet_init(struct outlet *outlet, const char *dir, const struct daemon_config *config,
		struct timers *timers, struct problem *problem);
void outlet_deinit(struct outlet *outlet);

/*
 * Puts back what was deleted or damaged, and tells a new stream of these readers. Fails if the
 * folder cannot be had, with -EWOULDBLOCK if another daemon has it now.
 */
int outlet_repair(struct outlet *outlet, struct fleet *fleet, struct problem *problem);

/* Wakes the consumers. Returns whether anything was published since the last call. */
bool outlet_flush(struct outlet *outlet);
