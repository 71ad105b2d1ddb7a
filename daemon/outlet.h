/* The run-time folder and what the daemon keeps there: the lock, the ring and the roster. */
#pragma once

#include "reader/fleet.h"

#define LOCK_FILE "lock"
#define RUNTIME_DIR_MODE 0755

struct outlet {
	struct publisher publisher;
	struct roster roster;
	struct ring_writer *ring;
	int lock_fd;

	struct fleet *fleet;
	struct timer inspection;
	bool complained;
	uint64_t announced_seq;
};

/* Makes the folder if need be, and publishes the start event. Deinitialise it either way. */
int outlet_init(struct outlet *outlet, const char *dir, const struct daemon_config *config,
		struct timers *timers, struct problem *problem);
void outlet_deinit(struct outlet *outlet);

/* From now on mends a ring that is deleted or damaged, and tells a new one of these readers. */
void outlet_guard(struct outlet *outlet, struct fleet *fleet);

/* Wakes the consumers. Returns whether anything was published since the last call. */
bool outlet_flush(struct outlet *outlet);
