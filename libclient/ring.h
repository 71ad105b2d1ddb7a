/* The ring's writer, for the daemon. Consumers use the public header. */
#pragma once

#include <rfidd/rfidd.h>
#include <stdbool.h>

#include "base/problem.h"

#define RING_FILE "events"
#define RING_SIZE_MIN 4096
#define RING_SIZE_MAX (1 << 30)

/* The longest strings that a record holds. */
#define RING_WORD_MAX 31 /* tag_type, reason */
#define RING_MESSAGE_MAX 255

struct ring_writer;

/*
 * Carries on with the ring in dir, moving its events to a new file if the size has changed, or
 * makes a new one with a new stream ID. The caller must be the only daemon in dir, and the calling
 * thread must live until ring_writer_close(): consumers take its end for the daemon's death.
 * On success note is "" or says what happened to an earlier ring; on failure it says why.
 * A process has one writer at a time, which handles SIGBUS so as to survive a truncated file.
 */
int ring_writer_open(const char *dir, size_t size, struct ring_writer **writer,
		     struct problem *note);
void ring_writer_close(struct ring_writer *writer);

/* From now on each file that a writer uses goes to share(), before consumers can find a new one. */
void ring_on_file(void (*share)(int fd));

/*
 * Extends the open writer's SIGBUS handler to one further mapping, or with NULL to none. If that
 * one's file is truncated, it becomes private memory full of zeros.
 */
void ring_shield(void *memory, size_t size);

enum ring_repair {
	RING_UNTOUCHED,
	RING_PUT_BACK,   /* the file was deleted or replaced; nothing is lost */
	RING_NEW_STREAM, /* it was truncated or overwritten; numbering starts again at 1 */
};

/*
 * Sees that the ring is still whole and under its name, which takes two system calls, and makes
 * the file anew if not. Returns an enum ring_repair or a negative errno value, and for all but
 * RING_UNTOUCHED a note. After a failure the writer is still usable, and the call can be repeated.
 */
int ring_writer_repair(struct ring_writer *writer, struct problem *note);

/*
 * Makes the event visible to spinning consumers, with no system call. Its seq and stream are
 * ignored, and its strings may be NULL.
 */
void ring_publish(struct ring_writer *writer, const struct rfidd_event *event);

/* Wakes sleeping and polling consumers, if anything was published since the last call. */
void ring_wake(struct ring_writer *writer);

uint64_t ring_next_seq(const struct ring_writer *writer);
uint64_t ring_stream(const struct ring_writer *writer);
