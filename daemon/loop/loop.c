#include "loop/loop.h"

#include <errno.h>
#include <liburing.h>
#include <poll.h>
#include <string.h>

#include "log.h"

#define SUBMISSIONS 256
#define COMPLETIONS 8192
#define TIMERS_PER_ROUND 256
/* A timer that is this overdue shows that the daemon itself was held up. */
#define STALL_NS (20 * NS_PER_MS)
/* The kernel's ERESTARTSYS, which a tty can leak through io_uring. */
#define RESTART_SYSTEM_CALL 512

struct loop {
	struct io_uring uring;
	struct timers timers;
	size_t in_flight;
	int64_t busy_poll_ns, spin_until_ns;
	bool caught_up;
	void (*flush)(void *context);
	void *context;
};

static const char *cure_for(int error)
{
	switch (error) {
	case EPERM:
	case EACCES:
	case ENOSYS:
		return "it is forbidden here. Set the sysctl kernel.io_uring_disabled to 0; in a "
		       "container or sandbox, let its seccomp profile allow io_uring_setup, "
		       "io_uring_enter and io_uring_register";
	case EINVAL:
		return "rfidd needs Linux 6.1 or later";
	default:
		return "raise the limits on locked memory and open files (ulimit -l, ulimit -n)";
	}
}

/* seccomp does not see these operations, so the kernel is told here to refuse all others. */
static int restrict_and_enable(struct io_uring *uring)
{
	static const uint8_t operations[] = { IORING_OP_READ,     IORING_OP_WRITE,
					      IORING_OP_RECV,     IORING_OP_SEND,
					      IORING_OP_CONNECT,  IORING_OP_ACCEPT,
					      IORING_OP_POLL_ADD, IORING_OP_ASYNC_CANCEL };
	struct io_uring_restriction allowed[ARRAY_SIZE(operations)];
	unsigned fd = (unsigned)uring->ring_fd;

	for (size_t i = 0; i < ARRAY_SIZE(operations); i++)
		allowed[i] = (struct io_uring_restriction){ .opcode = IORING_RESTRICTION_SQE_OP,
							    .sqe_op = operations[i] };

	int result =
		io_uring_register(fd, IORING_REGISTER_RESTRICTIONS, allowed, ARRAY_SIZE(allowed));

	return result < 0 ? result : io_uring_register(fd, IORING_REGISTER_ENABLE_RINGS, NULL, 0);
}

int loop_new(struct loop **loop, struct problem *problem)
{
	/* Deferred work runs only while we wait, so it never interrupts a tty's write. */
	struct io_uring_params parameters = {
		.flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN |
			 IORING_SETUP_TASKRUN_FLAG | IORING_SETUP_SUBMIT_ALL | IORING_SETUP_CQSIZE |
			 IORING_SETUP_R_DISABLED,
		.cq_entries = COMPLETIONS,
	};
	struct loop *made = calloc(1, sizeof(*made));
	int result =
		made ? io_uring_queue_init_params(SUBMISSIONS, &made->uring, &parameters) : -ENOMEM;

	if (result == 0 && (result = restrict_and_enable(&made->uring)) < 0)
		io_uring_queue_exit(&made->uring);
	if (result < 0) {
		free(made);
		problem_set(problem, "cannot use io_uring (%s): %s", strerror(-result),
			    cure_for(-result));
		return result;
	}
	made->timers.now_ns = monotonic_ns();
	*loop = made;
	return 0;
}

void loop_free(struct loop *loop)
{
	if (loop)
		io_uring_queue_exit(&loop->uring);
	free(loop);
}

struct timers *loop_timers(struct loop *loop)
{
	return &loop->timers;
}

void loop_set_busy_poll(struct loop *loop, int64_t busy_poll_ns)
{
	loop->busy_poll_ns = busy_poll_ns;
}

void loop_on_flush(struct loop *loop, void (*hook)(void *context), void *context)
{
	loop->flush = hook;
	loop->context = context;
}

bool loop_busy(const struct loop *loop)
{
	return loop->in_flight > 0;
}

bool io_interrupted(int result)
{
	return result == -EINTR || result == -EAGAIN || result == -RESTART_SYSTEM_CALL;
}

/* An entry whose completion goes to io, or nowhere if that is NULL. */
static struct io_uring_sqe *entry(struct loop *loop, struct io *io)
{
	if (io_uring_sq_space_left(&loop->uring) == 0)
		io_uring_submit(&loop->uring);

	struct io_uring_sqe *sqe = io_uring_get_sqe(&loop->uring);

	/* Carrying on would leave a reader unread without a word. A restart is announced. */
	if (!sqe) {
		log_line("the kernel accepts no more io_uring operations");
		log_flush();
		abort();
	}
	io_uring_sqe_set_data(sqe, io);
	if (io) {
		io->busy = true;
		loop->in_flight++;
	}
	return sqe;
}

void loop_read(struct loop *loop, struct io *io, int fd, void *buffer, size_t size)
{
	io_uring_prep_read(entry(loop, io), fd, buffer, (unsigned)size, 0);
}

void loop_write(struct loop *loop, struct io *io, int fd, const void *bytes, size_t length)
{
	io_uring_prep_write(entry(loop, io), fd, bytes, (unsigned)length, 0);
}

void loop_receive(struct loop *loop, struct io *io, int fd, void *buffer, size_t size)
{
	io_uring_prep_recv(entry(loop, io), fd, buffer, size, 0);
}

void loop_send(struct loop *loop, struct io *io, int fd, const void *bytes, size_t length)
{
	io_uring_prep_send(entry(loop, io), fd, bytes, length, MSG_NOSIGNAL);
}

void loop_connect(struct loop *loop, struct io *io, int fd, const struct sockaddr *address,
		  socklen_t length)
{
	io_uring_prep_connect(entry(loop, io), fd, address, length);
}

void loop_accept(struct loop *loop, struct io *io, int fd)
{
	io_uring_prep_accept(entry(loop, io), fd, NULL, NULL, SOCK_CLOEXEC);
}

void loop_poll(struct loop *loop, struct io *io, int fd)
{
	io_uring_prep_poll_add(entry(loop, io), fd, POLLIN);
}

void loop_cancel(struct loop *loop, struct io *io)
{
	if (io->busy)
		io_uring_prep_cancel(entry(loop, NULL), io, 0);
}

/* Submits, and waits for a completion or the given time. */
static int wait_until(struct loop *loop, int64_t until_ns)
{
	int64_t now_ns = monotonic_ns();
	struct __kernel_timespec timeout = { (until_ns - now_ns) / NS_PER_S,
					     (until_ns - now_ns) % NS_PER_S };
	struct io_uring_cqe *cqe;
	int result;

	if (until_ns <= now_ns || now_ns < loop->spin_until_ns)
		result = io_uring_submit_and_get_events(&loop->uring);
	else
		result = io_uring_submit_and_wait_timeout(
			&loop->uring, &cqe, 1, until_ns == NEVER ? NULL : &timeout, NULL);
	return result >= 0 || result == -ETIME || result == -EBUSY || io_interrupted(result)
		       ? 0
		       : result;
}

static void complete(struct loop *loop)
{
	unsigned ready = io_uring_cq_ready(&loop->uring);
	struct io_uring_cqe *cqe;

	if (ready > 0)
		loop->spin_until_ns = loop->timers.now_ns + loop->busy_poll_ns;
	while (ready-- > 0 && io_uring_peek_cqe(&loop->uring, &cqe) == 0) {
		struct io *io = io_uring_cqe_get_data(cqe);
		int result = cqe->res;

		io_uring_cqe_seen(&loop->uring, cqe);
		if (io) {
			io->busy = false;
			loop->in_flight--;
			io->done(io, result);
		}
	}
}

/*
 * After a stall, bytes that came in time may still lie in the kernel. Timers wait one round for
 * them, so that the daemon's own lateness makes no timeout and no departure.
 */
static void fire_timers(struct loop *loop)
{
	bool stalled = timers_next_ns(&loop->timers) < loop->timers.now_ns - STALL_NS;

	loop->caught_up = stalled && !loop->caught_up;
	if (loop->caught_up)
		return;
	for (int fired = 0; fired < TIMERS_PER_ROUND && timers_fire_one(&loop->timers); fired++)
		;
}

static void flush(struct loop *loop)
{
	if (loop->flush)
		loop->flush(loop->context);
}

int loop_round(struct loop *loop, int64_t limit_ns)
{
	int result = wait_until(loop, MIN(limit_ns, timers_next_ns(&loop->timers)));

	loop->timers.now_ns = monotonic_ns();
	complete(loop);
	flush(loop);
	fire_timers(loop);
	flush(loop);
	return result;
}
