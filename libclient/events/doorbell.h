/*
 * A consumer's pollable descriptor: inotify on the run-time folder. The writer rings it by writing
 * a byte to the ring's file, and the kernel does so when that file is closed by a dying daemon or
 * replaced by a new one. So the daemon need not know who listens.
 */
#pragma once

#include <stdbool.h>

struct doorbell {
	int fd; /* -1 until opened */
	int folder_watch;
	int parent_watch;
	const char *dir;
};

/* dir is an absolute path, and must outlive the doorbell. It starts out readable. */
int doorbell_open(struct doorbell *doorbell, const char *dir);

/* Makes the descriptor readable, if it is open. */
void doorbell_ring(struct doorbell *doorbell);
void doorbell_clear(struct doorbell *doorbell);

/* While no daemon runs, the folder itself may be removed and made again. Call after clearing. */
void doorbell_expect_new_folder(struct doorbell *doorbell, bool expected);
