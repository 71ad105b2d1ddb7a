#include <endian.h>
#include <string.h>

#include "actor.h"

enum {
	STX = 0x02,
	ETX = 0x03,
	TAG_REPORT = 0x49,
	/* After the head and the tag's type comes its ID, lowest byte first. */
	READER_OFFSET = 5 + 4,
};

size_t frame_wrap(uint8_t *frame, uint8_t command, const void *data, uint8_t length)
{
	uint8_t *end =
		mempcpy(mempcpy(frame, (uint8_t[]){ STX, 0, command, length }, 4), data, length);
	uint8_t sum = 0;

	*end++ = ETX;
	for (const uint8_t *byte = frame; byte < end; byte++)
		sum += *byte;
	*end++ = sum;
	*end++ = '\r';
	return (size_t)(end - frame);
}

void frame_report(uint8_t *frame, uint32_t reader, uint32_t tag)
{
	uint64_t id = htole64((uint64_t)reader << 32 | tag);
	uint8_t data[1 + sizeof(id)] = { 0 };

	memcpy(data + 1, &id, sizeof(id));
	frame_wrap(frame, TAG_REPORT, data, sizeof(data));
}

uint32_t frame_reader(const uint8_t *frame)
{
	uint32_t reader;

	memcpy(&reader, frame + READER_OFFSET, sizeof(reader));
	return le32toh(reader);
}

uint32_t id_reader(const uint8_t *id)
{
	uint32_t reader;

	memcpy(&reader, id, sizeof(reader));
	return be32toh(reader);
}
