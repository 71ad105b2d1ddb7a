/* Finding records, while the writer may be overwriting them. */
#pragma once

#include "ring/cells.h"

/*
 * Copies the oldest record whose number is at least seq, and returns 1. If there is none it copies
 * the newest, as ring_read_newest() does, and returns 0. Returns -EPROTO for a damaged ring.
 */
int ring_seek(const struct ring *ring, uint64_t seq, struct ring_record *record);
