/* What can happen to a frame between a reader and its port. */
#pragma once

#include "model.h"

#define NOISE_MAX 16
#define MATCH_MAX 64

enum fault {
	FAULT_NOISE,  /* random bytes come before the frame */
	FAULT_FLIP,   /* one bit is wrong */
	FAULT_CUT,    /* the end is missing */
	FAULT_TAIL,   /* the start is missing, as for a host that attaches in mid-frame */
	FAULT_LENGTH, /* the length field is wrong; without one, a byte is missing */
	FAULT_LATE,
	FAULT_TWICE,
	FAULT_DROP,
	FAULT_COUNT
};

struct faults {
	struct fault_rate {
		uint32_t per_million;
		uint32_t certain; /* so many frames to come are struck for sure */
	} rates[FAULT_COUNT];
	uint32_t skip; /* so many frames to come are spared */
	uint8_t match[MATCH_MAX];
	size_t match_length; /* frames without these bytes are spared */
	uint32_t late_ms;
	bool mute;
	uint64_t seed;
	uint64_t struck;
};

#define FAULTS_THAT_DAMAGE                                                                         \
	(1U << FAULT_FLIP | 1U << FAULT_CUT | 1U << FAULT_TAIL | 1U << FAULT_LENGTH)

/* Row N is that of enum fault N. */
extern const struct key fault_keys[];

/* No faults. The seed and the count stay. */
void faults_clear(struct faults *faults);

/* Decides a frame's fate: bit N of the result is enum fault N. */
unsigned faults_draw(struct faults *faults, const uint8_t *frame, size_t length);

/* Does the drawn damage in place. Returns the new length. */
size_t faults_damage(struct faults *faults, unsigned drawn, uint8_t *frame, size_t length,
		     size_t length_offset);
/* Returns the number of bytes. */
size_t faults_make_noise(struct faults *faults, uint8_t noise[NOISE_MAX]);

static inline bool fault_drawn(unsigned drawn, enum fault fault)
{
	return drawn & 1U << fault;
}
