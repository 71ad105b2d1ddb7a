#include "events/doorbell.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <sys/inotify.h>

#include "base/macros.h"
#include "base/text.h"

/* The kernel merges repeats, so one read is usual. If more is left, we are only woken again. */
#define READS_MAX 16

static int watch_folder(struct doorbell *doorbell)
{
	int watch = inotify_add_watch(doorbell->fd, doorbell->dir,
				      IN_MODIFY | IN_CLOSE_WRITE | IN_MOVED_TO | IN_ONLYDIR);

	if (watch < 0)
		return -errno;
	if (doorbell->folder_watch >= 0 && doorbell->folder_watch != watch)
		inotify_rm_watch(doorbell->fd, doorbell->folder_watch);
	doorbell->folder_watch = watch;
	return 0;
}

int doorbell_open(struct doorbell *doorbell, const char *dir)
{
	*doorbell = (struct doorbell){
		.fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC),
		.folder_watch = -1,
		.parent_watch = -1,
		.dir = dir,
	};

	int result = doorbell->fd < 0 ? -errno : watch_folder(doorbell);

	if (result < 0) {
		close_if_open(&doorbell->fd);
		return result;
	}
	doorbell_ring(doorbell);
	return 0;
}

/* Removing a watch queues an event. Nothing is missed meanwhile: the consumer will look anyway. */
void doorbell_ring(struct doorbell *doorbell)
{
	if (doorbell->fd < 0)
		return;
	inotify_rm_watch(doorbell->fd, doorbell->folder_watch);
	doorbell->folder_watch = -1;
	watch_folder(doorbell);
}

void doorbell_clear(struct doorbell *doorbell)
{
	char events[4096];
	ssize_t nearly_full = sizeof(events) - sizeof(struct inotify_event) - NAME_MAX - 1;

	for (int i = 0; i < READS_MAX; i++)
		if (read(doorbell->fd, events, sizeof(events)) < nearly_full)
			return;
}

static void watch_parent(struct doorbell *doorbell)
{
	char path[PATH_MAX];

	text_copy(path, sizeof(path), doorbell->dir);
	doorbell->parent_watch =
		inotify_add_watch(doorbell->fd, dirname(path), IN_CREATE | IN_MOVED_TO);
}

void doorbell_expect_new_folder(struct doorbell *doorbell, bool expected)
{
	if (!expected && doorbell->parent_watch < 0)
		return;
	if (expected) {
		watch_parent(doorbell);
	} else {
		inotify_rm_watch(doorbell->fd, doorbell->parent_watch);
		doorbell->parent_watch = -1;
	}
	watch_folder(doorbell);
}
