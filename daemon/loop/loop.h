/*
 * The event loop: one io_uring, on one thread that never blocks.
 *
 * A round waits, completes finished operations and then fires due timers. An
 * operation that is started during a round cannot complete before the next, which is what caps
 * each peer's work.
 */
#pragma once

#include <sys/socket.h>

#include "base/problem.h"
#include "loop/timer.h"

struct loop;

/*
 * One operation at a time. done() gets what the system call would return, or a negative errno
 * value. Until then the io, its buffer and its descriptor must stay, even if it was cancelled.
 */
struct io {
	void (*done)(struct io *io, int result);
	bool busy;
};

int loop_new(struct loop **loop, struct problem *problem);
void loop_free(struct loop *loop);

struct timers *loop_timers(struct loop *loop);
/* Keeps polling for this long after each completion, instead of sleeping. */
void loop_set_busy_poll(struct loop *loop, int64_t busy_poll_ns);
/* Called after each round's completions and again after its timers, to wake whoever waits. */
void loop_on_flush(struct loop *loop, void (*hook)(void *context), void *context);

/* Runs one round, waiting no later than the given time. */
int loop_round(struct loop *loop, int64_t limit_ns);
/* Whether any operation is still in flight. */
bool loop_busy(const struct loop *loop);

/* For ttys, which must be non-blocking. */
void loop_read(struct loop *loop, struct io *io, int fd, void *buffer, size_t size);
void loop_write(struct loop *loop, struct io *io, int fd, const void *bytes, size_t length);
/* For sockets. */
void loop_receive(struct loop *loop, struct io *io, int fd, void *buffer, size_t size);
void loop_send(struct loop *loop, struct io *io, int fd, const void *bytes, size_t length);
void loop_connect(struct loop *loop, struct io *io, int fd, const struct sockaddr *address,
		  socklen_t length);
void loop_accept(struct loop *loop, struct io *io, int fd);
/* For the rest: completes when the descriptor is readable. */
void loop_poll(struct loop *loop, struct io *io, int fd);

/* Hastens done(), with -ECANCELED or the true result. Does nothing to an idle io. */
void loop_cancel(struct loop *loop, struct io *io);

/* Whether a result only means that the operation should be started again. */
bool io_interrupted(int result);
