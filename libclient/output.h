/* Builds text in a caller's buffer. Running out of room is noticed once, at the end. */
#pragma once

#include <errno.h>
#include <stdint.h>
#include <string.h>

struct output {
	char *text;
	size_t size;
	size_t length; /* counts what did not fit too */
};

static inline void output_character(struct output *output, char character)
{
	if (output->length < output->size)
		output->text[output->length] = character;
	output->length++;
}

static inline void output_bytes(struct output *output, const char *bytes, size_t length)
{
	if (output->length + length < output->size)
		memcpy(output->text + output->length, bytes, length);
	output->length += length;
}

static inline void output_text(struct output *output, const char *text)
{
	output_bytes(output, text, strlen(text));
}

static inline void output_hex(struct output *output, const uint8_t *bytes, size_t length)
{
	static const char digits[] = "0123456789ABCDEF";

	for (size_t i = 0; i < length; i++) {
		output_character(output, digits[bytes[i] >> 4]);
		output_character(output, digits[bytes[i] & 0xf]);
	}
}

/* Pads with zeros to at least so many digits, at most 20. With none, 0 is written as nothing. */
static inline void output_decimal(struct output *output, uint64_t number, unsigned digits_min)
{
	char digits[20];
	size_t count = 0;

	for (; number > 0 || count < digits_min; number /= 10)
		digits[sizeof(digits) - ++count] = (char)('0' + number % 10);
	output_bytes(output, digits + sizeof(digits) - count, count);
}

/* Returns the length. Given an error, or with -ENOSPC, it leaves "" and no part of the text. */
static inline int output_finish(struct output *output, int error)
{
	if (!error && output->length >= output->size)
		error = -ENOSPC;
	if (output->size > 0)
		output->text[error ? 0 : output->length] = '\0';
	return error ? error : (int)output->length;
}
