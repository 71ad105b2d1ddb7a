/* Between an event and the bytes of its record. */
#pragma once

#include <rfidd/rfidd.h>

#include "ring/cells.h"

/* Cuts what is longer than the limits in rfidd.h and ring.h. */
void ring_record_pack(struct ring_record *record, uint64_t seq, const struct rfidd_event *event);

/* The event points into the record, and has no stream yet. False if the record is malformed. */
bool ring_record_unpack(const struct ring_record *record, struct rfidd_event *event);
