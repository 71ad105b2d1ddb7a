/*
 * The binary EPC schemes of GS1's EPC Tag Data Standard (TDS), chapter 14.
 *
 * After its header byte and filter value, a scheme is a series of segments, each in one of a few
 * codings, and the URI is their values with dots between. Most schemes start with a company prefix
 * whose length a partition value gives. The segment after it has the bits and digits that the
 * prefix leaves, so one partition table serves all of them.
 */
#include "decode/epc.h"

#include <stdbool.h>

#include "base/macros.h"

#define HEADER_BITS 8
#define PARTITION_BITS 3
#define WORD_BITS ((size_t)16)
#define SEGMENTS_MAX 3

struct bits {
	const uint8_t *bytes;
	size_t length;
	size_t at; /* may pass length, where all bits read as 0 */
};

struct size {
	unsigned bits;
	unsigned characters; /* at most; for a padded number, exactly */
};

struct segment {
	bool (*decode)(struct bits *bits, struct size size, struct output *output);
	struct size size;
};

struct scheme {
	uint8_t header;
	uint8_t filter_bits;
	bool partitioned; /* the first segment's size then includes the company prefix */
	uint8_t reserved_bits;
	const char *name;
	struct segment segments[SEGMENTS_MAX];
};

static const struct size company_prefixes[] = {
	{ 40, 12 }, { 37, 11 }, { 34, 10 }, { 30, 9 }, { 27, 8 }, { 24, 7 }, { 20, 6 },
};

static uint64_t take(struct bits *bits, unsigned count)
{
	uint64_t value = 0;

	for (; count > 0; count--, bits->at++) {
		value <<= 1;
		if (bits->at < bits->length)
			value |= (uint64_t)(bits->bytes[bits->at / 8] >> (7 - bits->at % 8)) & 1;
	}
	return value;
}

static bool take_zeros(struct bits *bits, size_t end)
{
	while (bits->at < end)
		if (take(bits, 1))
			return false;
	return true;
}

static uint64_t power_of_ten(unsigned exponent)
{
	uint64_t power = 1;

	while (exponent-- > 0)
		power *= 10;
	return power;
}

static bool decode_digits(struct bits *bits, struct size size, unsigned digits_min,
			  struct output *output)
{
	uint64_t value = take(bits, size.bits);

	output_decimal(output, value, digits_min);
	return value < power_of_ten(size.characters);
}

static bool integer(struct bits *bits, struct size size, struct output *output)
{
	return decode_digits(bits, size, 1, output);
}

static bool padded(struct bits *bits, struct size size, struct output *output)
{
	return decode_digits(bits, size, size.characters, output);
}

/* Digits whose leading zeros count: they are stored as a number with a 1 in front. */
static bool numeric_string(struct bits *bits, struct size size, struct output *output)
{
	uint64_t value = take(bits, size.bits);

	for (unsigned digits = 1; digits <= size.characters; digits++) {
		if (value / power_of_ten(digits) == 1) {
			output_decimal(output, value % power_of_ten(digits), digits);
			return true;
		}
	}
	return false;
}

static bool is_digit_or_capital(uint8_t character)
{
	return (character >= '0' && character <= '9') || (character >= 'A' && character <= 'Z');
}

/* Writes a character, which is not NUL, if it is a digit, a capital or one of the others. */
static bool put_character(struct output *output, uint8_t character, const char *others)
{
	if (!is_digit_or_capital(character) && !strchr(others, character))
		return false;
	if (strchr("\"#%&/<>?", character)) {
		output_character(output, '%');
		output_hex(output, &character, 1);
	} else {
		output_character(output, (char)character);
	}
	return true;
}

/* GS1's 82 characters in seven bits each, and zeros to the end of the segment. */
static bool string(struct bits *bits, struct size size, struct output *output)
{
	static const char others[] = "abcdefghijklmnopqrstuvwxyz!\"%&'()*+,-./:;<=>?_";
	size_t end = bits->at + size.bits;
	unsigned count = 0;

	for (; count < size.characters && bits->at + 7 <= end; count++) {
		uint8_t character = (uint8_t)take(bits, 7);

		if (character == 0)
			break;
		if (!put_character(output, character, others))
			return false;
	}
	return count > 0 && take_zeros(bits, end);
}

/* GS1's 39 characters as the low six bits of their ASCII codes, ended by six zero bits. */
static bool six_bit_string(struct bits *bits, struct size size, struct output *output)
{
	for (unsigned count = 0; count <= size.characters; count++) {
		uint8_t code = (uint8_t)take(bits, 6);

		if (code == 0)
			return count > 0;
		if (!put_character(output, code < ' ' ? code | '@' : code, "#-/"))
			return false;
	}
	return false;
}

/* A DoDAAC of six characters, or a space and a CAGE code of five. Neither uses I or O. */
static bool cage(struct bits *bits, struct size size, struct output *output)
{
	for (unsigned i = 0; i < size.characters; i++) {
		uint8_t character = (uint8_t)take(bits, 8);

		if (i == 0 && character == ' ')
			continue;
		if (!is_digit_or_capital(character) || character == 'I' || character == 'O')
			return false;
		output_character(output, (char)character);
	}
	return true;
}

/* clang-format off */
static const struct scheme schemes[] = {
	/* header, filter bits, partitioned, reserved bits, name, segments as { bits, characters } */
	{ 0x2c, 3, true,  0,  "gdti",  { { padded, { 41, 12 } }, { integer, { 41, 13 } } } },
	{ 0x2d, 3, true,  24, "gsrn",  { { padded, { 58, 17 } } } },
	{ 0x2e, 3, true,  24, "gsrnp", { { padded, { 58, 17 } } } },
	{ 0x2f, 4, false, 0,  "usdod", { { cage, { 48, 6 } }, { integer, { 36, 11 } } } },
	{ 0x30, 3, true,  0,  "sgtin", { { padded, { 44, 13 } }, { integer, { 38, 12 } } } },
	{ 0x31, 3, true,  24, "sscc",  { { padded, { 58, 17 } } } },
	{ 0x32, 3, true,  0,  "sgln",  { { padded, { 41, 12 } }, { integer, { 41, 13 } } } },
	{ 0x33, 3, true,  0,  "grai",  { { padded, { 44, 12 } }, { integer, { 38, 12 } } } },
	{ 0x34, 3, true,  0,  "giai",  { { integer, { 82, 25 } } } },
	{ 0x35, 0, false, 0,  "gid",   { { integer, { 28, 9 } }, { integer, { 24, 8 } },
					 { integer, { 36, 11 } } } },
	{ 0x36, 3, true,  0,  "sgtin", { { padded, { 44, 13 } }, { string, { 140, 20 } } } },
	{ 0x37, 3, true,  0,  "grai",  { { padded, { 44, 12 } }, { string, { 112, 16 } } } },
	{ 0x38, 3, true,  0,  "giai",  { { string, { 188, 30 } } } },
	{ 0x39, 3, true,  0,  "sgln",  { { padded, { 41, 12 } }, { string, { 140, 20 } } } },
	{ 0x3a, 3, true,  0,  "gdti",  { { padded, { 41, 12 } }, { numeric_string, { 58, 17 } } } },
	{ 0x3c, 3, true,  0,  "cpi",   { { integer, { 51, 15 } }, { integer, { 31, 10 } } } },
	{ 0x3d, 3, true,  0,  "cpi",   { { six_bit_string, { 170, 30 } }, { integer, { 40, 12 } } } },
	{ 0x3e, 3, true,  0,  "gdti",  { { padded, { 41, 12 } }, { string, { 119, 17 } } } },
	{ 0x3f, 3, true,  0,  "sgcn",  { { padded, { 41, 12 } }, { numeric_string, { 41, 12 } } } },
};
/* clang-format on */

/* Writes the company prefix and its dot, and takes its size from that of the next segment. */
static bool decode_company_prefix(struct bits *bits, struct size *next, struct output *output)
{
	uint64_t partition = take(bits, PARTITION_BITS);

	if (partition >= ARRAY_SIZE(company_prefixes))
		return false;

	struct size size = company_prefixes[partition];
	bool valid = padded(bits, size, output);

	output_character(output, '.');
	next->bits -= size.bits;
	next->characters -= size.characters;
	return valid;
}

static bool decode_segments(const struct scheme *scheme, struct bits *bits, struct output *output)
{
	for (size_t i = 0; i < SEGMENTS_MAX && scheme->segments[i].decode; i++) {
		struct size size = scheme->segments[i].size;

		if (i > 0)
			output_character(output, '.');
		else if (scheme->partitioned && !decode_company_prefix(bits, &size, output))
			return false;
		if (!scheme->segments[i].decode(bits, size, output))
			return false;
	}
	return take_zeros(bits, bits->at + scheme->reserved_bits);
}

/* A tag holds whole words, so zeros may fill the last one. Anything more is not this scheme. */
static bool ends_here(struct bits *bits)
{
	return bits->at <= bits->length && bits->length <= roundup(bits->at, WORD_BITS) &&
	       take_zeros(bits, bits->length);
}

int epc_decode(const uint8_t *id, size_t id_len, struct output *output)
{
	for (size_t i = 0; id_len > 0 && i < ARRAY_SIZE(schemes); i++) {
		const struct scheme *scheme = &schemes[i];

		if (scheme->header != id[0])
			continue;

		struct bits bits = { id, 8 * id_len, HEADER_BITS + (size_t)scheme->filter_bits };

		output_text(output, "urn:epc:id:");
		output_text(output, scheme->name);
		output_character(output, ':');
		return decode_segments(scheme, &bits, output) && ends_here(&bits) ? 0 : -EINVAL;
	}
	return -EINVAL;
}
