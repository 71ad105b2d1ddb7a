/* Taking apart and putting together the frames of the families that speak in text. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/macros.h"

#define ASCII_TEXT_MAX 1152

/* What is left of a frame. */
struct ascii_input {
	const uint8_t *next;
	size_t left;
};

/* The next character, or -1 at the end. */
int ascii_take(struct ascii_input *input);
/* Takes the word only if it comes next. */
bool ascii_take_word(struct ascii_input *input, const char *word);
/* The value of so many digits, in upper case. If they are not there: -1, and nothing is taken. */
int ascii_take_number(struct ascii_input *input, size_t digits, int base);
/* Takes bytes that are written as two hex digits each, or else as they are. */
bool ascii_take_bytes(struct ascii_input *input, uint8_t *bytes, size_t count, bool as_hex);

/* A frame in the making, or in arrival. What does not fit is left out. */
struct ascii_text {
	size_t length;
	uint8_t bytes[ASCII_TEXT_MAX];
};

PRINTF(2) void ascii_print(struct ascii_text *text, const char *format, ...);
void ascii_put(struct ascii_text *text, uint8_t byte);
void ascii_put_bytes(struct ascii_text *text, const uint8_t *bytes, size_t count, bool as_hex);

uint8_t ascii_xor(const uint8_t *bytes, size_t length);
