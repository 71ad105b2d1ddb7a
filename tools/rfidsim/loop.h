/* The event loop: epoll, and a heap of one-shot timers. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct watch {
	int fd; /* -1 when there is none */
	void (*ready)(struct watch *watch);
};

struct timer {
	void (*fire)(struct timer *timer);
	int64_t due_ns;
	size_t place; /* in the heap, from 1; 0 when stopped */
};

struct loop {
	int fd;
	bool stopped;
	struct timer **heap;
	size_t count, capacity;
};

int loop_init(struct loop *loop);
void loop_deinit(struct loop *loop);
/* Runs until something sets loop->stopped. */
int loop_run(struct loop *loop);

/* Starts watching, or changes the events. Closing the descriptor ends it, as does loop_forget(). */
int loop_watch(struct loop *loop, struct watch *watch, uint32_t events);
void loop_forget(struct loop *loop, struct watch *watch);

void timer_start(struct loop *loop, struct timer *timer, int64_t delay_ns);
void timer_stop(struct loop *loop, struct timer *timer);

static inline bool timer_runs(const struct timer *timer)
{
	return timer->place != 0;
}
