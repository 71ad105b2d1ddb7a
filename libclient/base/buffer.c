#include "base/buffer.h"

#include <string.h>

#include "base/macros.h"

#define CAPACITY_MIN 256

void buffer_deinit(struct buffer *buffer)
{
	free(buffer->bytes);
	*buffer = (struct buffer){ 0 };
}

void buffer_add(struct buffer *buffer, const void *bytes, size_t length)
{
	if (buffer->failed || length == 0)
		return;
	if (length > buffer->capacity - buffer->length) {
		size_t needed = MAX(buffer->length + length, CAPACITY_MIN);
		size_t capacity = MAX(2 * buffer->capacity, needed);
		char *grown = realloc(buffer->bytes, capacity);

		buffer->failed = !grown;
		if (!grown)
			return;
		buffer->bytes = grown;
		buffer->capacity = capacity;
	}
	memcpy(buffer->bytes + buffer->length, bytes, length);
	buffer->length += length;
}

void buffer_add_text(struct buffer *buffer, const char *text)
{
	buffer_add(buffer, text, strlen(text));
}

void buffer_consume(struct buffer *buffer, size_t length)
{
	buffer->length -= length;
	if (buffer->length > 0)
		memmove(buffer->bytes, buffer->bytes + length, buffer->length);
}
