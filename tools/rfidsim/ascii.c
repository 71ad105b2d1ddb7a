#include "ascii.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void skip(struct ascii_input *input, size_t count)
{
	input->next += count;
	input->left -= count;
}

int ascii_take(struct ascii_input *input)
{
	if (input->left == 0)
		return -1;
	skip(input, 1);
	return input->next[-1];
}

bool ascii_take_word(struct ascii_input *input, const char *word)
{
	size_t length = strlen(word);

	if (input->left < length || memcmp(input->next, word, length) != 0)
		return false;
	skip(input, length);
	return true;
}

int ascii_take_number(struct ascii_input *input, size_t digits, int base)
{
	static const char alphabet[] = "0123456789ABCDEF";
	int number = 0;

	if (input->left < digits)
		return -1;
	for (size_t i = 0; i < digits; i++) {
		const char *digit = memchr(alphabet, input->next[i], (size_t)base);

		if (!digit)
			return -1;
		number = number * base + (int)(digit - alphabet);
	}
	skip(input, digits);
	return number;
}

bool ascii_take_bytes(struct ascii_input *input, uint8_t *bytes, size_t count, bool as_hex)
{
	for (size_t i = 0; i < count; i++) {
		int byte = as_hex ? ascii_take_number(input, 2, 16) : ascii_take(input);

		if (byte < 0)
			return false;
		bytes[i] = (uint8_t)byte;
	}
	return true;
}

void ascii_print(struct ascii_text *text, const char *format, ...)
{
	char piece[64];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(piece, sizeof(piece), format, arguments);
	va_end(arguments);
	for (const char *next = piece; *next; next++)
		ascii_put(text, (uint8_t)*next);
}

void ascii_put(struct ascii_text *text, uint8_t byte)
{
	if (text->length < sizeof(text->bytes))
		text->bytes[text->length++] = byte;
}

void ascii_put_bytes(struct ascii_text *text, const uint8_t *bytes, size_t count, bool as_hex)
{
	for (size_t i = 0; i < count; i++) {
		if (as_hex)
			ascii_print(text, "%02X", bytes[i]);
		else
			ascii_put(text, bytes[i]);
	}
}

uint8_t ascii_xor(const uint8_t *bytes, size_t length)
{
	uint8_t parity = 0;

	for (size_t i = 0; i < length; i++)
		parity ^= bytes[i];
	return parity;
}
