#include "ring/seek.h"

#include <errno.h>

uint64_t ring_index_a_lap_before(const struct ring *ring, uint64_t index)
{
	return index > ring->cell_count ? index - ring->cell_count : RING_FIRST_INDEX;
}

bool ring_read_first_between(const struct ring *ring, uint64_t index, uint64_t end,
			     struct ring_record *record)
{
	for (; index < end; index++)
		if (ring_read(ring, index, record) == RING_READ_DONE)
			return true;
	return false;
}

/*
 * A binary search over indexes, with the best record so far in hand. It never starts again, and
 * looks at no cell twice, so it ends however fast the writer is and whatever the cells hold.
 */
int ring_seek(const struct ring *ring, uint64_t seq, struct ring_record *record)
{
	struct ring_record probe;

	if (!ring_read_newest(ring, record))
		return -EPROTO;
	if (record->cell_count == 0 || ring_record_seq(record) < seq)
		return 0;

	uint64_t high = record->index;
	uint64_t low = ring_index_a_lap_before(ring, high);

	while (low < high) {
		uint64_t middle = low + (high - low) / 2;
		bool found = ring_read_first_between(ring, middle, high, &probe);

		if (found && ring_record_seq(&probe) < seq) {
			low = probe.index + 1;
			continue;
		}
		if (found && ring_record_seq(&probe) < ring_record_seq(record))
			*record = probe;
		high = middle;
	}
	return 1;
}
