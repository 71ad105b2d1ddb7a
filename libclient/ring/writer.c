/*
 * A ring is never resized or mended in place, since consumers have it mapped. Its successor is
 * made under a temporary name, filled and then renamed, so that the name always leads to a
 * whole ring. The old one is left with no owner, which is the mark that sends its consumers back
 * to the name once they have read it to the end. A writer that dies leaves the same mark.
 */
#include "ring.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

#include "ring/guard.h"
#include "ring/record.h"
#include "ring/seek.h"

#define TEMPORARY_FILE "." RING_FILE ".new"

struct ring_writer {
	struct ring_file file;
	uint64_t next_index;
	uint64_t next_seq;
	uint64_t boot;
	bool wake_due;
	size_t file_size;
	char path[PATH_MAX];
	char temporary_path[PATH_MAX];
};

static void (*share_hook)(int fd);

void ring_on_file(void (*share)(int fd))
{
	share_hook = share;
}

static void share_file(const struct ring_file *file)
{
	if (share_hook)
		share_hook(file->fd);
}

/* Whether the records run from the oldest to the newest with no number missing. */
static bool records_sound(const struct ring *ring)
{
	struct ring_record newest, record;
	struct rfidd_event event;

	if (!ring_read_newest(ring, &newest) ||
	    !ring_stamps_plausible(ring, ring_record_end(&newest)))
		return false;
	if (newest.cell_count == 0)
		return true;
	if (!ring_read_first_between(ring, ring_index_a_lap_before(ring, newest.index),
				     newest.index + 1, &record))
		return false;
	for (uint64_t seq = ring_record_seq(&record);; seq++) {
		if (ring_record_seq(&record) != seq || !ring_record_unpack(&record, &event))
			return false;
		if (record.index == newest.index)
			return true;
		if (ring_read(ring, ring_record_end(&record), &record) != RING_READ_DONE)
			return false;
	}
}

/* If they do not all fit, the newer ones overwrite the older as usual. */
static void copy_records(struct ring *to, const struct ring *from)
{
	struct ring_record record;
	uint64_t index = RING_FIRST_INDEX;

	if (ring_seek(from, 0, &record) <= 0)
		return;
	do {
		ring_write(to, index, &record);
		index += record.cell_count;
	} while (ring_read(from, ring_record_end(&record), &record) == RING_READ_DONE);
}

static void wake(struct ring_file *file)
{
	ring_wake_sleepers(&file->ring);

	/* Stores to a mapping do not trigger inotify, and a write does. Its page is reserved. */
	UNUSED ssize_t written = pwrite(file->fd, "", 1, offsetof(struct ring_header, bell));
}

static void own(const struct ring_writer *writer, struct ring *ring)
{
	struct ring_record newest;

	ring_read_newest(ring, &newest);
	ring_own(ring, writer->boot, &newest);
}

static void carry_on(struct ring_writer *writer)
{
	struct ring_record newest;

	ring_read_newest(&writer->file.ring, &newest);
	writer->next_index = ring_record_end(&newest);
	writer->next_seq = ring_record_seq(&newest) + 1;
	wake(&writer->file);
}

static void disown(struct ring_file *file)
{
	/* A truncated file gets its length back first, for our sake and its consumers'. */
	if (file->memory && ftruncate(file->fd, (off_t)file->size) == 0 &&
	    posix_fallocate(file->fd, 0, RING_HEADER_SIZE) == 0) {
		ring_disown(&file->ring);
		wake(file);
	}
}

static int make_successor(const struct ring_writer *writer, bool same_stream,
			  struct ring_file *successor)
{
	uint64_t stream = writer->file.ring.stream;

	if (!same_stream && getrandom(&stream, sizeof(stream), GRND_INSECURE) < 0)
		return -errno;

	int result = ring_file_create(successor, writer->temporary_path, writer->file_size, stream);

	if (result == 0)
		result = ring_file_reserve(successor);
	if (result == 0 && same_stream)
		copy_records(&successor->ring, &writer->file.ring);
	return result;
}

/*
 * Puts a new file under the ring's name. If that fails, the writer is as it was. For a moment both
 * files are owned, so that no consumer takes the move for the daemon's death.
 */
static int replace(struct ring_writer *writer, bool same_stream)
{
	struct ring_file successor = { 0 }, predecessor = writer->file;
	int result = make_successor(writer, same_stream, &successor);

	if (result == 0) {
		share_file(&successor);
		ring_guard_successor(&successor);
		own(writer, &successor.ring);
		result = rename(writer->temporary_path, writer->path) < 0 ? -errno : 0;
	}
	if (result < 0) {
		ring_guard_successor(NULL);
		ring_file_close(&successor);
		unlink(writer->temporary_path);
		return result;
	}
	disown(&predecessor);
	ring_guard(&successor);
	ring_file_close(&predecessor);
	writer->file = successor;
	carry_on(writer);
	return 0;
}

static int explain(const struct ring_writer *writer, int error, struct problem *note)
{
	bool full = error == -ENOSPC || error == -EDQUOT || error == -EFBIG;

	problem_set(note, "cannot make the ring %s of %zu KiB: %s%s", writer->path,
		    writer->file_size / 1024, strerror(-error),
		    full ? "; free some space there or lower ring_size" : "");
	return error;
}

/* What is wrong with a file that could not be opened, or NULL if the fault is not the file's. */
static const char *flaw_of(int error)
{
	switch (error) {
	case -EPROTONOSUPPORT:
		return "is from another version of rfidd";
	case -EACCES:
		return "belongs to another user";
	case -EPROTO:
	case -ELOOP:
	case -ENXIO:
		return "is damaged or not a ring";
	default:
		return NULL;
	}
}

static int start_anew(struct ring_writer *writer, const char *flaw, struct problem *note)
{
	problem_set(note, "%s %s; its events are dropped and a new stream starts", writer->path,
		    flaw);
	return replace(writer, false);
}

static int start(struct ring_writer *writer, struct problem *note)
{
	struct ring_file *file = &writer->file;
	int result = ring_file_open(file, writer->path, O_RDWR);

	if (result == -ENOENT)
		return replace(writer, false);
	if (result < 0)
		return flaw_of(result) ? start_anew(writer, flaw_of(result), note) : result;

	/* Even reading a hole in a file can raise SIGBUS on a full tmpfs. */
	result = ring_file_reserve(file);
	if (result < 0)
		return result;
	if (!records_sound(&file->ring))
		return start_anew(writer, "is damaged", note);
	if (file->size != writer->file_size) {
		problem_set(note, "%s has a new size; it keeps its stream and the events that fit",
			    writer->path);
		return replace(writer, true);
	}
	share_file(file);
	ring_guard(file);
	own(writer, &file->ring);
	carry_on(writer);
	return 0;
}

static bool join_path(char path[PATH_MAX], const char *dir, const char *name)
{
	return snprintf(path, PATH_MAX, "%s/%s", dir, name) < PATH_MAX;
}

int ring_writer_open(const char *dir, size_t size, struct ring_writer **writer,
		     struct problem *note)
{
	note->text[0] = '\0';
	if (size < RING_SIZE_MIN || size > RING_SIZE_MAX)
		return problem_set(note, "ring_size must be from 4K to 1G, not %zu bytes", size);

	struct ring_writer *new = calloc(1, sizeof(*new));
	int result = -ENAMETOOLONG;

	if (!new) {
		problem_set(note, "there is no memory for the ring's writer");
		return -ENOMEM;
	}
	new->boot = ring_boot_id();
	new->file_size = RING_HEADER_SIZE + size - size % RING_CELL_SIZE;
	if (join_path(new->path, dir, RING_FILE) &&
	    join_path(new->temporary_path, dir, TEMPORARY_FILE))
		result = start(new, note);
	if (result < 0) {
		explain(new, result, note);
		ring_unguard();
		ring_file_close(&new->file);
		free(new);
		return result;
	}
	*writer = new;
	return 0;
}

void ring_writer_close(struct ring_writer *writer)
{
	if (!writer)
		return;
	disown(&writer->file);
	ring_unguard();
	ring_file_close(&writer->file);
	free(writer);
}

int ring_writer_repair(struct ring_writer *writer, struct problem *note)
{
	bool intact = !ring_guard_tripped() && ring_file_intact(&writer->file);
	int result;

	if (intact && ring_file_is_at(&writer->file, writer->path))
		return RING_UNTOUCHED;
	if (intact && records_sound(&writer->file.ring)) {
		problem_set(note, "%s was deleted or replaced; it is back, with all its events",
			    writer->path);
		result = replace(writer, true);
		return result < 0 ? explain(writer, result, note) : RING_PUT_BACK;
	}
	result = start_anew(writer, "was truncated or overwritten", note);
	return result < 0 ? explain(writer, result, note) : RING_NEW_STREAM;
}

void ring_publish(struct ring_writer *writer, const struct rfidd_event *event)
{
	struct ring_record record;

	ring_record_pack(&record, writer->next_seq++, event);
	ring_write(&writer->file.ring, writer->next_index, &record);
	writer->next_index += record.cell_count;
	writer->wake_due = true;
}

void ring_wake(struct ring_writer *writer)
{
	if (writer->wake_due)
		wake(&writer->file);
	writer->wake_due = false;
}

uint64_t ring_next_seq(const struct ring_writer *writer)
{
	return writer->next_seq;
}

uint64_t ring_stream(const struct ring_writer *writer)
{
	return writer->file.ring.stream;
}
