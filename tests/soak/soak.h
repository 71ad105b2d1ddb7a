/*
 * At each station of a simulated line three things go on at random and regardless of each other:
 * tags come and go (tags.c), faults strike (faults.c), and a client calls (calls.c). The events are
 * checked as they come (events.c), and at the end against the simulator's record (verdict.c).
 *
 * No share of errors is tolerated, and nothing is judged by speed, so a loaded machine will do.
 */
#pragma once

#include <rfidd/rfidd.h>

#include "base/hex.h"
#include "e2e/families.h"

#define PLACES_MAX 3
#define MEMORY_SIZE 32 /* bytes of each tag that the calls use */
/* How long anything that must happen may take. Only a failing run reaches it. */
#define SOAK_PATIENCE_NS (60 * NS_PER_S)

struct tag {
	struct station *station;
	char id[HEX_SIZE(RFIDD_ID_MAX)];
	char memory[HEX_SIZE(MEMORY_SIZE)]; /* what it must hold */
	bool in_field, announced;
	/* Sightings: in events; and in the record, those that must and those that may be events. */
	unsigned published, owed, allowed;
};

/* A time in which a station's sightings need not become events. */
struct excuse {
	struct excuse *earlier;
	int64_t from_ns, until_ns;
};

struct station {
	const char *name, *driver;
	const char *options; /* for the simulator */
	const char *keys;    /* for the daemon */
	unsigned places;     /* how many tags can be there at once */
	const struct family *family;

	struct place {
		struct tag *tag;
		int64_t due_ns;
	} field[PLACES_MAX];

	const struct episode *episode; /* NULL between two */
	int64_t episode_began_ns, episode_due_ns;

	struct call {
		int fd; /* 0 if there is none */
		enum {
			CALL_INVENTORY,
			CALL_READ,
			CALL_WRITE,
			CALL_KINDS
		} kind;
		struct tag *tag;
		size_t address, length;
		char data[HEX_SIZE(MEMORY_SIZE)];
		int64_t began_ns, due_ns;
	} call, doubted;
	bool write_in_doubt; /* the reader may still be at the doubted call */

	bool online;
	unsigned announced;
	int64_t sighted_ns[2]; /* the last two times at which bytes made sightings, the latest first
				*/
	struct excuse *outage, *outages, *operations;
};

extern struct station stations[];
extern const size_t station_count;
#define stations_for_each(station)                                                                 \
	for (struct station * (station) = stations; (station) < stations + station_count;          \
	     (station)++)

/* main.c */
unsigned random_below(unsigned limit);
int64_t random_time_ns(unsigned min_ms, unsigned max_ms);
void random_hex(char *hex, size_t bytes);
struct station *station_named(const char *name);
/* Adds a line to the file "trace", which sorts together with the simulator's record. */
PRINTF(2) void trace(int64_t time_ns, const char *format, ...);
/* Adds to a figure of the report. */
void tally(const char *what, int64_t count);

/* With winding_down the steps begin nothing new. Each returns whether it has nothing under way. */
bool tags_step(struct station *station, bool winding_down);
bool faults_step(struct station *station, bool winding_down);
bool calls_step(struct station *station, bool winding_down);

/* tags.c */
void tags_init(void);
/* NULL if there never was such a tag. */
struct tag *tag_find(const char *id);
void tags_each(void (*visit)(const struct tag *tag));
/* Fails unless the simulated tag holds what it must. */
void tag_check_memory(const struct tag *tag);

/* events.c */
void events_open(void);
/* Checks all that have come, after waiting a moment for the first. */
void events_take(void);

/* verdict.c */
struct excuse *excuse_add(struct excuse **list, int64_t from_ns, int64_t until_ns);
void verdict(const char *record_path);
