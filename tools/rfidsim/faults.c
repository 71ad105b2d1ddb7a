#include "faults.h"

#include <limits.h>
#include <string.h>
#include <strings.h>

#include "keys.h"
#include "support.h"

#define MILLION 1000000
#define LATE_DEFAULT_MS 1000
#define LATE_MAX_MS 600000
#define NEXT "next"

static int set_certain(struct fault_rate *rate, const char *count, struct problem *problem)
{
	int64_t number = 1;
	int result =
		count ? parse_number("the count after 'next:'", count, 1, MILLION, &number, problem)
		      : 0;

	rate->certain = (uint32_t)number;
	return result;
}

static int set_rate(struct fault_rate *rate, const char *value, struct problem *problem)
{
	char *end;
	double chance = strtod(value, &end);

	*rate = (struct fault_rate){ 0 };
	if (strcasecmp(value, NEXT) == 0)
		return set_certain(rate, NULL, problem);
	if (strncasecmp(value, NEXT ":", strlen(NEXT ":")) == 0)
		return set_certain(rate, value + strlen(NEXT ":"), problem);
	if (end != value && *end == '%') {
		chance /= 100;
		end++;
	}
	if (end == value || *end || !(chance >= 0 && chance <= 1))
		return problem_set(problem,
				   "a fault takes a chance such as 0.05 or 5%%, or next or "
				   "next:COUNT, not '%s'",
				   value);
	rate->per_million = (uint32_t)(chance * MILLION);
	return 0;
}

#define RATE_SETTER(name, fault)                                                                   \
	static int name(void *owner, const char *value, struct problem *problem)                   \
	{                                                                                          \
		return set_rate(&((struct faults *)owner)->rates[fault], value, problem);          \
	}

RATE_SETTER(set_noise, FAULT_NOISE)
RATE_SETTER(set_flip, FAULT_FLIP)
RATE_SETTER(set_cut, FAULT_CUT)
RATE_SETTER(set_tail, FAULT_TAIL)
RATE_SETTER(set_length, FAULT_LENGTH)
RATE_SETTER(set_late, FAULT_LATE)
RATE_SETTER(set_twice, FAULT_TWICE)
RATE_SETTER(set_drop, FAULT_DROP)

static int set_match(void *owner, const char *value, struct problem *problem)
{
	struct faults *faults = owner;
	int length = parse_bytes("match", value, 0, MATCH_MAX, faults->match, problem);

	faults->match_length = (size_t)MAX(length, 0);
	return length;
}

const struct key fault_keys[] = {
	{ "noise", .set = set_noise },
	{ "flip", .set = set_flip },
	{ "cut", .set = set_cut },
	{ "tail", .set = set_tail },
	{ "length", .set = set_length },
	{ "late", .set = set_late },
	{ "twice", .set = set_twice },
	{ "drop", .set = set_drop },
	{ "match", .set = set_match },
	{ "skip", NUMBER_KEY(struct faults, skip, 0, MILLION) },
	{ "late_ms", NUMBER_KEY(struct faults, late_ms, 1, LATE_MAX_MS) },
	{ "mute", FLAG_KEY(struct faults, mute) },
	{ "seed", NUMBER_KEY(struct faults, seed, 0, INT64_MAX) },
	{ 0 },
};

void faults_clear(struct faults *faults)
{
	*faults = (struct faults){ .late_ms = LATE_DEFAULT_MS,
				   .seed = faults->seed,
				   .struck = faults->struck };
}

static bool strikes(struct faults *faults, struct fault_rate *rate)
{
	if (rate->certain > 0) {
		rate->certain--;
		return true;
	}
	return rate->per_million > 0 && random_below(&faults->seed, MILLION) < rate->per_million;
}

unsigned faults_draw(struct faults *faults, const uint8_t *frame, size_t length)
{
	unsigned drawn = 0;

	if (!memmem(frame, length, faults->match, faults->match_length))
		return 0;
	if (faults->skip > 0) {
		faults->skip--;
		return 0;
	}
	for (unsigned fault = 0; fault < FAULT_COUNT; fault++)
		if (strikes(faults, &faults->rates[fault]))
			drawn |= 1U << fault;
	faults->struck += drawn != 0;
	return drawn;
}

static size_t spoil_length(struct faults *faults, uint8_t *frame, size_t length, size_t offset)
{
	if (offset > 0 && offset < length) {
		frame[offset] ^= (uint8_t)(1 + random_below(&faults->seed, UINT8_MAX));
		return length;
	}
	offset = length / 2;
	memmove(frame + offset, frame + offset + 1, length - offset - 1);
	return length - 1;
}

size_t faults_damage(struct faults *faults, unsigned drawn, uint8_t *frame, size_t length,
		     size_t length_offset)
{
	if (fault_drawn(drawn, FAULT_FLIP) && length > 0) {
		uint64_t bit = random_below(&faults->seed, length * CHAR_BIT);

		frame[bit / CHAR_BIT] ^= (uint8_t)(1U << bit % CHAR_BIT);
	}
	if (fault_drawn(drawn, FAULT_LENGTH) && length > 0)
		length = spoil_length(faults, frame, length, length_offset);
	if (fault_drawn(drawn, FAULT_CUT) && length > 1)
		length = 1 + random_below(&faults->seed, length - 1);
	if (fault_drawn(drawn, FAULT_TAIL) && length > 1) {
		size_t missing = 1 + random_below(&faults->seed, length - 1);

		length -= missing;
		memmove(frame, frame + missing, length);
	}
	return length;
}

size_t faults_make_noise(struct faults *faults, uint8_t noise[NOISE_MAX])
{
	size_t length = 1 + random_below(&faults->seed, NOISE_MAX);

	for (size_t i = 0; i < length; i++)
		noise[i] = (uint8_t)random_below(&faults->seed, UINT8_MAX + 1);
	return length;
}
