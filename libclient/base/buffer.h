/* Bytes that grow. Zeroed is empty. Its owner sets the bound. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct buffer {
	char *bytes;
	size_t length, capacity;
	bool failed; /* sticky: out of memory, so that something is missing */
};

void buffer_deinit(struct buffer *buffer);
void buffer_add(struct buffer *buffer, const void *bytes, size_t length);
/* Without its NUL. */
void buffer_add_text(struct buffer *buffer, const char *text);
/* Drops so many bytes from the front. */
void buffer_consume(struct buffer *buffer, size_t length);
