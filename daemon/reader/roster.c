#include "reader/roster.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>

#include "base/clock.h"
#include "base/text.h"

#define ROSTER_MAGIC "RFIDDTAG"
#define ROSTER_VERSION 1
#define FNV_PRIME 16777619U

struct roster_header {
	char magic[8];
	uint32_t version, record_size;
	uint64_t stream;
};

_Static_assert(sizeof(struct tag_record) == 192, "the file's layout is versioned");

/*
 * The only other reader of the file is a later process, and a killed process's stores all land.
 * So only the compiler has to be kept from reordering them.
 */
static void store_in_order(uint64_t *word, uint64_t value)
{
	atomic_signal_fence(memory_order_seq_cst);
	*(volatile uint64_t *)word = value;
	atomic_signal_fence(memory_order_seq_cst);
}

void roster_note_arrival(struct present_tag *tag, uint64_t seq)
{
	tag->record->since_ns = clock_ns(CLOCK_REALTIME);
	store_in_order(&tag->record->arrive_seq, seq);
}

void roster_note_departure(struct present_tag *tag, uint64_t seq)
{
	store_in_order(&tag->record->depart_seq, seq);
}

static uint32_t hash_of(const struct roster *roster, const char *reader,
			const struct sighting *sighting)
{
	uint32_t hash = roster->seed ^ sighting->antenna;

	for (; *reader; reader++)
		hash = (hash ^ (uint8_t)*reader) * FNV_PRIME;
	for (size_t i = 0; i < sighting->id.length; i++)
		hash = (hash ^ sighting->id.bytes[i]) * FNV_PRIME;
	return hash ^ hash >> 16;
}

struct present_tag *roster_find(struct roster *roster, const char *reader,
				const struct sighting *sighting)
{
	uint32_t hash = hash_of(roster, reader, sighting);

	for (struct present_tag *tag = roster->buckets[hash & roster->bucket_mask]; tag;
	     tag = tag->chain)
		if (tag->hash == hash && tag->record->antenna == sighting->antenna &&
		    tag_id_equal(&tag->record->id, &sighting->id) &&
		    strcmp(tag->record->reader, reader) == 0)
			return tag;
	return NULL;
}

struct present_tag *roster_add(struct roster *roster, const char *reader,
			       const struct sighting *sighting)
{
	struct present_tag *tag = roster->free;

	if (!tag)
		return NULL;
	roster->free = tag->chain;
	tag->hash = hash_of(roster, reader, sighting);
	tag->chain = roster->buckets[tag->hash & roster->bucket_mask];
	roster->buckets[tag->hash & roster->bucket_mask] = tag;
	list_init(&tag->link);

	*tag->record = (struct tag_record){ .rssi_dbm = sighting->rssi_dbm,
					    .antenna = sighting->antenna,
					    .id = sighting->id };
	text_copy(tag->record->reader, sizeof(tag->record->reader), reader);
	text_copy(tag->record->type, sizeof(tag->record->type),
		  sighting->type ? sighting->type : "");
	return tag;
}

void roster_remove(struct roster *roster, struct present_tag *tag)
{
	struct present_tag **link = &roster->buckets[tag->hash & roster->bucket_mask];

	store_in_order(&tag->record->arrive_seq, 0);
	while (*link != tag)
		link = &(*link)->chain;
	*link = tag->chain;
	tag->chain = roster->free;
	roster->free = tag;
	list_remove(&tag->link);
}

static struct roster_header header_for(uint64_t stream)
{
	return (struct roster_header){ ROSTER_MAGIC, ROSTER_VERSION, sizeof(struct tag_record),
				       stream };
}

void roster_restream(struct roster *roster, uint64_t stream)
{
	struct roster_header *header = roster->map;

	for (uint32_t i = 0; i < roster->capacity; i++)
		if (roster->tags[i].record->arrive_seq != 0)
			store_in_order(&roster->tags[i].record->arrive_seq, UINT64_MAX);
	store_in_order(&header->stream, stream);
}

/* Reads on to the next record whose arrival was published and whose departure was not. */
static bool next_standing(FILE *file, uint64_t next_seq, struct tag_record *record)
{
	while (file && fread(record, sizeof(*record), 1, file) == 1) {
		bool arrived = record->arrive_seq != 0 && record->arrive_seq < next_seq;
		bool departed = record->depart_seq != 0 && record->depart_seq < next_seq;

		record->reader[RFIDD_NAME_MAX] = record->type[RING_WORD_MAX] = '\0';
		if (arrived && !departed && record->id.length > 0 &&
		    record->id.length <= RFIDD_ID_MAX)
			return true;
	}
	return false;
}

/* The last daemon's file, at its first record, if it belongs to this stream. */
static FILE *open_previous(const char *path, uint64_t stream)
{
	struct roster_header found, expected = header_for(stream);
	FILE *file = fopen(path, "re");

	if (file && (fread(&found, sizeof(found), 1, file) != 1 ||
		     memcmp(&found, &expected, sizeof(found)) != 0)) {
		fclose(file);
		return NULL;
	}
	return file;
}

static uint32_t count_standing(FILE *file, uint64_t next_seq)
{
	struct tag_record record;
	uint32_t count = 0;

	while (next_standing(file, next_seq, &record))
		count++;
	if (file)
		fseek(file, sizeof(struct roster_header), SEEK_SET);
	return count;
}

static void restore(struct roster *roster, FILE *file, uint64_t next_seq)
{
	struct tag_record record;

	while (next_standing(file, next_seq, &record)) {
		struct sighting sighting = { .id = record.id, .antenna = record.antenna };
		struct present_tag *tag = roster_find(roster, record.reader, &sighting)
						  ? NULL
						  : roster_add(roster, record.reader, &sighting);

		if (tag) {
			record.depart_seq = 0;
			*tag->record = record;
			list_append(&roster->orphans, &tag->link);
		}
	}
}

/* Maps the records from a new file at path, with every page reserved; for NULL, from nowhere. */
static int map_records(struct roster *roster, const char *path)
{
	CLEANUP(close_if_open) int fd = -1;
	size_t size = sizeof(struct roster_header) + roster->capacity * sizeof(struct tag_record);

	if (path) {
		unlink(path);
		fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

		int error = fd < 0 ? errno : posix_fallocate(fd, 0, (off_t)size);

		if (error)
			return -error;
	}

	void *map = mmap(NULL, size, PROT_READ | PROT_WRITE,
			 MAP_SHARED | MAP_POPULATE | (path ? 0 : MAP_ANONYMOUS), fd, 0);

	if (map == MAP_FAILED)
		return -errno;
	roster->map = map;
	roster->map_size = size;
	return 0;
}

static int set_aside(struct roster *roster, const char *path, uint64_t stream)
{
	int result = map_records(roster, path);

	if (result < 0)
		return result;
	while (roster->bucket_mask < roster->capacity)
		roster->bucket_mask = roster->bucket_mask << 1 | 1;
	roster->buckets = calloc(roster->bucket_mask + 1, sizeof(struct present_tag *));
	roster->tags = calloc(MAX(roster->capacity, 1), sizeof(*roster->tags));
	if (!roster->buckets || !roster->tags)
		return -ENOMEM;

	struct roster_header *header = roster->map;

	*header = header_for(stream);
	for (uint32_t i = roster->capacity; i-- > 0;) {
		roster->tags[i].record = (struct tag_record *)(header + 1) + i;
		roster->tags[i].chain = roster->free;
		roster->free = &roster->tags[i];
	}
	return 0;
}

/* The new file replaces the old one only when it is complete. */
static int carry_over(struct roster *roster, const char *dir, uint64_t stream, uint64_t next_seq)
{
	char path[PATH_MAX], fresh[PATH_MAX];

	snprintf(path, sizeof(path), "%s/" ROSTER_FILE, dir);
	snprintf(fresh, sizeof(fresh), "%s/" ROSTER_FILE ".new", dir);

	FILE *previous = open_previous(path, stream);
	uint32_t standing = count_standing(previous, next_seq);

	roster->capacity = MAX(roster->capacity, standing);

	int result = set_aside(roster, fresh, stream);

	if (result == 0) {
		restore(roster, previous, next_seq);
		result = rename(fresh, path) < 0 ? -errno : 0;
	}
	if (result < 0)
		unlink(fresh);
	if (previous)
		fclose(previous);
	return result;
}

int roster_init(struct roster *roster, const char *dir, uint32_t capacity, uint64_t stream,
		uint64_t next_seq, struct problem *problem)
{
	*roster = (struct roster){ .capacity = capacity, .seed = (uint32_t)stream };
	list_init(&roster->orphans);

	int result =
		dir ? carry_over(roster, dir, stream, next_seq) : set_aside(roster, NULL, stream);

	if (result < 0) {
		problem_set(
			problem,
			"cannot set aside room for %u tags in %s: %s; free some, or lower max_tags",
			capacity, dir ? dir : "memory", strerror(-result));
		roster_deinit(roster);
	}
	return result;
}

void roster_deinit(struct roster *roster)
{
	if (roster->map)
		munmap(roster->map, roster->map_size);
	free(roster->buckets);
	free(roster->tags);
	*roster = (struct roster){ 0 };
}
