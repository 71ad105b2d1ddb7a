/*
 * The roster holds every present tag of every reader, in memory that is set aside at start.
 *
 * It is mapped from a file, so that the next daemon knows which arrivals stand unanswered, however
 * this one ended. A record notes the sequence number of an event before the event is published;
 * whether the ring then reached that number tells whether it was.
 */
#pragma once

#include "base/list.h"
#include "drivers/driver.h"
#include "ring.h"

#define ROSTER_FILE "presence"

/* As it stands in the file; docs/architecture.md has the layout. */
struct tag_record {
	uint64_t arrive_seq; /* 0 in a free record */
	uint64_t depart_seq;
	int64_t since_ns;
	int16_t rssi_dbm;
	uint8_t antenna;
	struct tag_id id;
	char reader[RFIDD_NAME_MAX + 1];
	char type[RING_WORD_MAX + 1];
};

/* What only this daemon needs to know of the tag. */
struct present_tag {
	struct tag_record *record;
	struct present_tag *chain; /* in its bucket, or among the free ones */
	struct list link;          /* for its reader to use */
	int64_t seen_ns;
	uint32_t look, hash;
};

struct roster {
	uint32_t capacity;
	/* Tags from the last daemon that no reader has taken over yet. */
	struct list orphans;

	struct present_tag *tags, *free, **buckets;
	uint32_t bucket_mask, seed;
	void *map;
	size_t map_size;
};

/* With a NULL dir nothing is kept. Tags from another stream are forgotten. */
int roster_init(struct roster *roster, const char *dir, uint32_t capacity, uint64_t stream,
		uint64_t next_seq, struct problem *problem);
void roster_deinit(struct roster *roster);

/* The ring has begun anew, so that no arrival counts as published until it is noted again. */
void roster_restream(struct roster *roster, uint64_t stream);

struct present_tag *roster_find(struct roster *roster, const char *reader,
				const struct sighting *sighting);
/* A tag that is not yet announced, or NULL if the roster is full. */
struct present_tag *roster_add(struct roster *roster, const char *reader,
			       const struct sighting *sighting);
/* Call these just before publishing the event with that number. */
void roster_note_arrival(struct present_tag *tag, uint64_t seq);
void roster_note_departure(struct present_tag *tag, uint64_t seq);
void roster_remove(struct roster *roster, struct present_tag *tag);
