/* Where events go: the ring, or a test. */
#pragma once

#include <rfidd/rfidd.h>

#include "loop/timer.h"

struct publisher {
	void (*deliver)(struct publisher *publisher, const struct rfidd_event *event);
	struct timers *timers;
	uint64_t stream, next_seq;
};

/* Numbers and delivers the event. Its monotonic time is now, unless it has one. */
static inline void publish(struct publisher *publisher, struct rfidd_event *event)
{
	event->seq = publisher->next_seq++;
	event->stream = publisher->stream;
	if (!event->monotonic_ns)
		event->monotonic_ns = publisher->timers->now_ns;
	event->time_ns = clock_ns(CLOCK_REALTIME);
	publisher->deliver(publisher, event);
}
