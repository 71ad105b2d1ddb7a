#include "loop.h"

#include <errno.h>
#include <sys/epoll.h>

#include "base/clock.h"
#include "support.h"

#define EVENTS_PER_ROUND 64

int loop_init(struct loop *loop)
{
	*loop = (struct loop){ .fd = epoll_create1(EPOLL_CLOEXEC) };
	return loop->fd < 0 ? -errno : 0;
}

void loop_deinit(struct loop *loop)
{
	close_if_open(&loop->fd);
	free(loop->heap);
}

int loop_watch(struct loop *loop, struct watch *watch, uint32_t events)
{
	struct epoll_event event = { .events = events, .data.ptr = watch };

	if (epoll_ctl(loop->fd, EPOLL_CTL_MOD, watch->fd, &event) == 0)
		return 0;
	return epoll_ctl(loop->fd, EPOLL_CTL_ADD, watch->fd, &event) < 0 ? -errno : 0;
}

void loop_forget(struct loop *loop, struct watch *watch)
{
	epoll_ctl(loop->fd, EPOLL_CTL_DEL, watch->fd, NULL);
}

static void put(struct loop *loop, struct timer *timer, size_t place)
{
	loop->heap[place] = timer;
	timer->place = place;
}

/* Fills the hole at place, moving it up or down to where the timer belongs. */
static void sift(struct loop *loop, struct timer *timer, size_t place)
{
	struct timer **heap = loop->heap;

	for (; place > 1 && heap[place / 2]->due_ns > timer->due_ns; place /= 2)
		put(loop, heap[place / 2], place);
	for (size_t child; (child = 2 * place) <= loop->count; place = child) {
		if (child < loop->count && heap[child + 1]->due_ns < heap[child]->due_ns)
			child++;
		if (heap[child]->due_ns >= timer->due_ns)
			break;
		put(loop, heap[child], place);
	}
	put(loop, timer, place);
}

void timer_stop(struct loop *loop, struct timer *timer)
{
	if (!timer_runs(timer))
		return;

	struct timer *last = loop->heap[loop->count--];

	if (last != timer)
		sift(loop, last, timer->place);
	timer->place = 0;
}

void timer_start(struct loop *loop, struct timer *timer, int64_t delay_ns)
{
	timer_stop(loop, timer);
	if (++loop->count >= loop->capacity) {
		loop->capacity = 2 * loop->count;
		loop->heap = reallocate(loop->heap, sizeof(struct timer * [loop->capacity]));
	}
	timer->due_ns = monotonic_ns() + delay_ns;
	sift(loop, timer, loop->count);
}

/* A timer that is started in here is due after now_ns, so that timers cannot starve the ports. */
static void fire_timers(struct loop *loop, int64_t now_ns)
{
	while (!loop->stopped && loop->count > 0 && loop->heap[1]->due_ns < now_ns) {
		struct timer *timer = loop->heap[1];

		timer_stop(loop, timer);
		timer->fire(timer);
	}
}

static int wait_for_events(struct loop *loop, struct epoll_event *events)
{
	int64_t wait_ns = loop->count > 0 ? loop->heap[1]->due_ns - monotonic_ns() : 0;
	struct timespec timeout = timespec_from_ns(MAX(wait_ns, 0));

	return epoll_pwait2(loop->fd, events, EVENTS_PER_ROUND, loop->count > 0 ? &timeout : NULL,
			    NULL);
}

int loop_run(struct loop *loop)
{
	while (!loop->stopped) {
		struct epoll_event events[EVENTS_PER_ROUND];
		int count = wait_for_events(loop, events);

		if (count < 0 && errno != EINTR)
			return -errno;
		for (int i = 0; i < count && !loop->stopped; i++) {
			struct watch *watch = events[i].data.ptr;

			if (watch->fd >= 0)
				watch->ready(watch);
		}
		fire_timers(loop, monotonic_ns());
	}
	return 0;
}
