/* The ring as shared memory: its layout, and every access to it. docs/ring.md is the reference. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RING_VERSION 1
#define RING_HEADER_SIZE 4096
#define RING_CELL_SIZE 64
#define RING_CELL_WORDS 7 /* beside the stamp */
#define RING_CELL_BYTES (RING_CELL_WORDS * sizeof(uint64_t))
/* Half of the smallest ring, so that writing a record never destroys the one before it. */
#define RING_RECORD_CELLS_MAX 32
#define RING_FIRST_INDEX 1

/* Words that change at different times have cache lines of their own. */
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): that is what the padding is for
struct ring_header {
	uint64_t magic;
	uint32_t version;
	_Atomic uint32_t owner; /* the writer's thread ID, which the kernel clears if it dies */
	uint64_t cell_count;
	_Atomic uint64_t stream;
	_Atomic uint64_t boot; /* in which boot owner was set */

	_Alignas(128) _Atomic uint64_t newest; /* the index of the last record or the one before */
	_Alignas(128) _Atomic uint32_t wakes;  /* the futex on which consumers sleep */
	_Alignas(128) uint8_t bell;            /* written through the file, to trigger inotify */
};

struct ring_cell {
	_Atomic uint64_t stamp;
	_Atomic uint64_t words[RING_CELL_WORDS];
};

/* A mapped ring. What bounds an access is kept here, where no other process can change it. */
struct ring {
	struct ring_header *header;
	struct ring_cell *cells;
	uint64_t cell_count;
	uint64_t stream;
};

/* A private copy of a record. Its first word is its sequence number. */
struct ring_record {
	uint64_t index;
	size_t cell_count;
	uint64_t words[RING_RECORD_CELLS_MAX * RING_CELL_WORDS];
};

static inline uint64_t ring_record_seq(const struct ring_record *record)
{
	return record->words[0];
}

static inline uint64_t ring_record_end(const struct ring_record *record)
{
	return record->index + record->cell_count;
}

/* Makes an empty ring of zeroed memory. */
void ring_format(struct ring *ring, void *memory, size_t size, uint64_t stream);
/* Returns 0, -EPROTONOSUPPORT for a ring of another version, or -EPROTO for anything else. */
int ring_attach(struct ring *ring, void *memory, size_t size);
/* Whether the header still says what it said when it was attached. */
bool ring_header_intact(const struct ring *ring);

/* Writes a record at index, which must be the end of the one before. */
void ring_write(struct ring *ring, uint64_t index, const struct ring_record *record);

enum ring_read_result {
	RING_READ_DONE,
	RING_READ_NOTHING, /* no record starts there, or not yet */
	RING_READ_GONE,
};

/* Unless it is done, record is left undefined. */
enum ring_read_result ring_read(const struct ring *ring, uint64_t index,
				struct ring_record *record);

/* The last record; of an empty ring, one with no cells and number 0. False if it is damaged. */
bool ring_read_newest(const struct ring *ring, struct ring_record *record);

/* Whether every stamp is one that a writer could have left, if it stopped at the index end. */
bool ring_stamps_plausible(const struct ring *ring, uint64_t end);

/* The calling thread becomes the owner. newest is the index of the last record. */
void ring_own(struct ring *ring, uint64_t boot, const struct ring_record *newest);
void ring_disown(struct ring *ring);
/* A boot of 0 is unknown and matches any. */
bool ring_owned(const struct ring *ring, uint64_t boot);

/* To sleep: take a ticket, find nothing to read, and pass the ticket to ring_sleep(). */
uint32_t ring_sleep_ticket(const struct ring *ring);
/* Returns 0 when it is worth looking again, -ETIMEDOUT, -EINTR, or -EFAULT if the file was cut. */
int ring_sleep(const struct ring *ring, uint32_t ticket, int64_t timeout_ns);
void ring_wake_sleepers(struct ring *ring);
