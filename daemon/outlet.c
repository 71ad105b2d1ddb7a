#include "outlet.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "log.h"

/* The lock of a daemon that was killed outlives it by a moment. */
#define LOCK_TRIES 200
#define LOCK_PAUSE_US 10000
#define INSPECTION_NS NS_PER_S

/* Whoever can open a file can lock it, so only the daemon's user may open this one. */
static int take_lock(struct outlet *outlet, const char *dir, struct problem *problem)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/" LOCK_FILE, dir);
	if (mkdir(dir, RUNTIME_DIR_MODE) == 0 ? chmod(dir, RUNTIME_DIR_MODE) == 0 : errno == EEXIST)
		outlet->lock_fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (outlet->lock_fd < 0)
		return problem_set(problem,
				   "cannot use the folder %s: %s; set RFIDD_DIR to one that this "
				   "user may write to",
				   dir, strerror(errno));
	for (int tries = 0; tries < LOCK_TRIES; tries++) {
		if (flock(outlet->lock_fd, LOCK_EX | LOCK_NB) == 0)
			return 0;
		usleep(LOCK_PAUSE_US);
	}
	return problem_set(problem,
			   "another rfidd is running in %s; stop it, or set RFIDD_DIR to another "
			   "folder",
			   dir);
}

static void deliver(struct publisher *publisher, const struct rfidd_event *event)
{
	ring_publish(container_of(publisher, struct outlet, publisher)->ring, event);
}

static void follow_ring(struct outlet *outlet)
{
	outlet->publisher.stream = ring_stream(outlet->ring);
	outlet->publisher.next_seq = ring_next_seq(outlet->ring);
	outlet->announced_seq = 0;
}

static void publish_start(struct outlet *outlet)
{
	publish(&outlet->publisher, &(struct rfidd_event){ .kind = RFIDD_EVENT_START });
}

static void inspect(struct timer *timer)
{
	struct outlet *outlet = container_of(timer, struct outlet, inspection);
	struct problem note;
	int result = ring_writer_repair(outlet->ring, &note);

	if (result > 0 || (result < 0 && !outlet->complained))
		log_line("%s", note.text);
	outlet->complained = result < 0;
	if (result == RING_NEW_STREAM) {
		follow_ring(outlet);
		roster_restream(&outlet->roster, outlet->publisher.stream);
		publish_start(outlet);
		list_for_each(struct reader, reader, &outlet->fleet->readers, link)
			reader_republish(reader);
	}
	timer_after(timer, INSPECTION_NS);
}

int outlet_init(struct outlet *outlet, const char *dir, const struct daemon_config *config,
		struct timers *timers, struct problem *problem)
{
	*outlet = (struct outlet){ .publisher = { .deliver = deliver, .timers = timers },
				   .lock_fd = -1 };
	timer_init(&outlet->inspection, timers, inspect);
	if (take_lock(outlet, dir, problem) < 0 ||
	    ring_writer_open(dir, config->ring_size, &outlet->ring, problem) < 0)
		return -EINVAL;
	if (*problem->text)
		log_line("%s", problem->text);
	follow_ring(outlet);
	if (roster_init(&outlet->roster, dir, config->max_tags, outlet->publisher.stream,
			outlet->publisher.next_seq, problem) < 0)
		return -EINVAL;
	publish_start(outlet);
	return 0;
}

void outlet_deinit(struct outlet *outlet)
{
	timer_stop(&outlet->inspection);
	if (outlet->ring) {
		ring_wake(outlet->ring);
		ring_writer_close(outlet->ring);
	}
	roster_deinit(&outlet->roster);
	close_if_open(&outlet->lock_fd);
}

void outlet_guard(struct outlet *outlet, struct fleet *fleet)
{
	outlet->fleet = fleet;
	timer_after(&outlet->inspection, INSPECTION_NS);
}

bool outlet_flush(struct outlet *outlet)
{
	if (outlet->announced_seq == outlet->publisher.next_seq)
		return false;
	outlet->announced_seq = outlet->publisher.next_seq;
	ring_wake(outlet->ring);
	return true;
}
