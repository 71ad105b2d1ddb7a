#include "reader/histogram.h"

#include "base/clock.h"

const uint32_t histogram_bounds_us[HISTOGRAM_BOUNDS] = {
	2500,   5000,   10000,   25000,   50000,   100000,
	250000, 500000, 1000000, 2500000, 5000000, 10000000,
};

void histogram_add(struct histogram *histogram, int64_t duration_ns)
{
	uint64_t duration_us = (uint64_t)(duration_ns / NS_PER_US);
	size_t bucket = 0;

	while (bucket < HISTOGRAM_BOUNDS && duration_us > histogram_bounds_us[bucket])
		bucket++;
	histogram->counts[bucket]++;
	histogram->sum_us += duration_us;
}
