/* Finding records, while the writer may be overwriting them. */
#pragma once

#include "ring/cells.h"

uint64_t ring_index_a_lap_before(const struct ring *ring, uint64_t index);

/* Copies the first record that starts at index or later, but before end. */
bool ring_read_first_between(const struct ring *ring, uint64_t index, uint64_t end,
			     struct ring_record *record);

/*
 * Copies the oldest record whose number is at least seq, and returns 1. If there is none it copies
 * the newest, as ring_read_newest() does, and returns 0. Returns -EPROTO for a damaged ring.
 */
int ring_seek(const struct ring *ring, uint64_t seq, struct ring_record *record);
