/* The roster's file: reading the last daemon's, and keeping this one's whole. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "log.h"
#include "reader/roster.h"

#define ROSTER_MAGIC "RFIDDTAG"
#define ROSTER_VERSION 1

struct roster_header {
	char magic[8];
	uint32_t version, record_size;
	uint64_t stream;
};

_Static_assert(sizeof(struct tag_record) == 192, "the file's layout is versioned");

/* The last daemon's file. */
struct previous {
	FILE *file; /* NULL if it is missing, or not of this stream */
	uint64_t next_seq;
	bool flawed;
};

static struct roster_header header_for(uint64_t stream)
{
	return (struct roster_header){ ROSTER_MAGIC, ROSTER_VERSION, sizeof(struct tag_record),
				       stream };
}

static bool is_header_for(const struct roster_header *header, uint64_t stream)
{
	struct roster_header expected = header_for(stream);

	return memcmp(header, &expected, sizeof(expected)) == 0;
}

static const char *path_of(const struct roster *roster, const char *suffix, char path[PATH_MAX])
{
	snprintf(path, PATH_MAX, "%s/" ROSTER_FILE "%s", roster->dir, suffix);
	return path;
}

static struct previous open_previous(const struct roster *roster, uint64_t next_seq)
{
	char path[PATH_MAX];
	struct roster_header header;
	/* With "+" a FIFO does not block the opening, and the seek then refuses it. */
	FILE *file = fopen(path_of(roster, "", path), "r+e");

	if (file && (fseek(file, 0, SEEK_SET) < 0 || fread(&header, sizeof(header), 1, file) != 1 ||
		     !is_header_for(&header, roster->stream))) {
		fclose(file);
		file = NULL;
	}
	return (struct previous){ file, next_seq, .flawed = !file };
}

static bool is_sound(struct tag_record *record)
{
	record->reader[RFIDD_NAME_MAX] = record->type[RING_WORD_MAX] = '\0';
	return record->id.length > 0 && record->id.length <= RFIDD_ID_MAX &&
	       record->check == roster_check_of(record);
}

/* Reads on to the next record whose arrival was published and whose departure was not. */
static bool next_standing(struct previous *previous, struct tag_record *record)
{
	size_t length = 0;

	while (previous->file &&
	       (length = fread(record, 1, sizeof(*record), previous->file)) == sizeof(*record)) {
		bool departed = record->depart_seq != 0 && record->depart_seq < previous->next_seq;

		if (record->arrive_seq == 0)
			continue;
		if (!is_sound(record))
			previous->flawed = true;
		else if (record->arrive_seq < previous->next_seq && !departed)
			return true;
	}
	previous->flawed |= length > 0;
	return false;
}

static uint32_t count_standing(struct previous *previous)
{
	struct tag_record record;
	uint32_t count = 0;

	while (next_standing(previous, &record))
		count++;
	if (previous->file)
		fseek(previous->file, sizeof(struct roster_header), SEEK_SET);
	return count;
}

static void add_orphan(struct roster *roster, const char *reader, const struct sighting *sighting,
		       uint64_t arrive_seq, int64_t since_ns)
{
	struct present_tag *tag =
		roster_find(roster, reader, sighting) ? NULL : roster_add(roster, reader, sighting);

	if (!tag)
		return;
	tag->record->arrive_seq = arrive_seq;
	tag->record->since_ns = since_ns;
	list_append(&roster->orphans, &tag->link);
}

static void restore(struct roster *roster, struct previous *previous)
{
	for (struct tag_record record; next_standing(previous, &record);)
		add_orphan(roster, record.reader,
			   &(struct sighting){ .id = record.id,
					       .type = record.type,
					       .antenna = record.antenna,
					       .rssi_dbm = record.rssi_dbm },
			   record.arrive_seq, record.since_ns);
}

static void recall_event(struct roster *roster, const struct rfidd_event *event)
{
	struct sighting sighting = { .id.length = (uint8_t)event->id_len,
				     .type = event->tag_type,
				     .antenna = (uint8_t)event->antenna,
				     .rssi_dbm = (int16_t)event->rssi };
	struct present_tag *tag;

	if (event->id_len == 0)
		return;
	memcpy(sighting.id.bytes, event->id, event->id_len);
	if (event->kind == RFIDD_EVENT_ARRIVE || event->kind == RFIDD_EVENT_READ)
		add_orphan(roster, event->reader, &sighting, event->seq, event->time_ns);
	else if (event->kind == RFIDD_EVENT_DEPART &&
		 (tag = roster_find(roster, event->reader, &sighting)))
		roster_remove(roster, tag);
}

static void recall_from_ring(struct roster *roster)
{
	struct rfidd_events *events;
	const struct rfidd_event *event;

	if (rfidd_events_open(roster->dir, RFIDD_FROM_OLDEST, &events) < 0)
		return;
	log_line("%s/" ROSTER_FILE
		 " is missing or damaged; the present tags are taken from the ring",
		 roster->dir);
	while (rfidd_events_next(events, 0, &event) > 0)
		recall_event(roster, event);
	rfidd_events_close(events);
}

static int take_over(struct roster *roster, uint64_t next_seq)
{
	struct previous previous = open_previous(roster, next_seq);
	uint32_t standing = count_standing(&previous);

	roster->capacity = MAX(roster->capacity, standing);

	int result = roster_set_aside(roster);

	if (result == 0)
		restore(roster, &previous);
	if (result == 0 && previous.flawed && next_seq > 1)
		recall_from_ring(roster);
	if (previous.file)
		fclose(previous.file);
	return result;
}

static void unmap(struct roster *roster)
{
	if (!roster->map)
		return;
	ring_shield(NULL, 0);
	munmap(roster->map, roster->map_size);
	roster->map = NULL;
	for (uint32_t i = 0; i < roster->capacity; i++)
		roster->tags[i].copy = NULL;
}

/* Maps the file at path, with every page reserved, and copies the roster into it. */
static int fill(struct roster *roster, const char *path, int flags)
{
	CLEANUP(close_if_open) int fd = open(path, O_RDWR | O_NOFOLLOW | O_CLOEXEC | flags, 0600);
	size_t size = sizeof(struct roster_header) + roster->capacity * sizeof(struct tag_record);
	struct stat status;

	if (fd < 0 || fstat(fd, &status) < 0)
		return -errno;

	int error = posix_fallocate(fd, 0, (off_t)size);

	if (error || ftruncate(fd, (off_t)size) < 0)
		return error ? -error : -errno;

	void *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0);

	if (map == MAP_FAILED)
		return -errno;
	unmap(roster);
	ring_shield(map, size);
	roster->map = memset(map, 0, size);
	roster->map_size = size;
	roster->inode = status.st_ino;
	*roster->map = header_for(roster->stream);
	for (uint32_t i = 0; i < roster->capacity; i++) {
		roster->tags[i].copy = (struct tag_record *)(roster->map + 1) + i;
		if (roster->records[i].arrive_seq != 0)
			roster_copy(&roster->tags[i]);
	}
	return 0;
}

/*
 * The new file replaces the old one only when it is complete. Where there is no room for both, the
 * old one's pages are used again, so that a full file system does not prevent a restart.
 */
static int write_file(struct roster *roster)
{
	char path[PATH_MAX], fresh[PATH_MAX];

	unlink(path_of(roster, ".new", fresh));
	path_of(roster, "", path);

	int result = fill(roster, fresh, O_CREAT | O_EXCL);

	if ((result == -ENOSPC || result == -EDQUOT) && rename(path, fresh) == 0) {
		result = fill(roster, fresh, 0);
		if (result < 0)
			rename(fresh, path);
	}
	if (result == 0 && rename(fresh, path) < 0)
		result = -errno;
	unlink(fresh);
	return result;
}

static int explain(const struct roster *roster, int error, struct problem *problem)
{
	bool full = error == -ENOSPC || error == -EDQUOT || error == -ENOMEM;

	problem_set(problem, "cannot set aside room for %u tags in %s: %s%s", roster->capacity,
		    roster->dir ? roster->dir : "memory", strerror(-error),
		    full ? "; free some, or lower max_tags" : "");
	return error;
}

int roster_init(struct roster *roster, const char *dir, uint32_t capacity, uint64_t stream,
		uint64_t next_seq, struct problem *problem)
{
	*roster = (struct roster){
		.capacity = capacity, .seed = (uint32_t)stream, .dir = dir, .stream = stream
	};
	list_init(&roster->orphans);

	int result = dir ? take_over(roster, next_seq) : roster_set_aside(roster);

	if (result == 0 && dir)
		result = write_file(roster);
	if (result < 0) {
		explain(roster, result, problem);
		roster_deinit(roster);
	}
	return result;
}

void roster_deinit(struct roster *roster)
{
	unmap(roster);
	free(roster->buckets);
	free(roster->tags);
	free(roster->records);
	*roster = (struct roster){ 0 };
}

void roster_restream(struct roster *roster, uint64_t stream)
{
	roster->stream = stream;
	if (!roster->map)
		return;
	for (uint32_t i = 0; i < roster->capacity; i++)
		roster_store(&roster->tags[i].copy->arrive_seq, 0);
	roster_store(&roster->map->stream, stream);
}

int roster_repair(struct roster *roster, struct problem *note)
{
	char path[PATH_MAX];
	struct stat status;

	if (stat(path_of(roster, "", path), &status) == 0 && status.st_ino == roster->inode &&
	    status.st_size == (off_t)roster->map_size && is_header_for(roster->map, roster->stream))
		return 0;

	int result = write_file(roster);

	if (result < 0)
		return explain(roster, result, note);
	problem_set(note, "%s was deleted or damaged; it is back, with all its tags", path);
	return 1;
}
