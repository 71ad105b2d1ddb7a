/* How long things took, counted in fixed buckets. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define HISTOGRAM_BOUNDS 12

struct histogram {
	uint64_t counts[HISTOGRAM_BOUNDS + 1]; /* the last is for all above the last bound */
	uint64_t sum_us;
};

extern const uint32_t histogram_bounds_us[HISTOGRAM_BOUNDS];

void histogram_add(struct histogram *histogram, int64_t duration_ns);
