#include "topic.h"

#include <ctype.h>
#include <rfidd/rfidd.h>
#include <stdio.h>

/* A leading '_' is kept for the levels that are no reader. */
static bool is_plain(const char *name, size_t index)
{
	unsigned char character = (unsigned char)name[index];

	return isalnum(character) ||
	       (index > 0 && (character == '.' || character == '-' || character == '_'));
}

bool topic_level_is_plain(const char *name)
{
	size_t length = 0;

	while (is_plain(name, length))
		length++;
	return length > 0 && !name[length];
}

char *topic_format(char topic[TOPIC_SIZE], const char *site, const char *reader, const char *kind)
{
	char escaped[3 * RFIDD_NAME_MAX + 1] = "", *end = escaped;

	for (size_t i = 0; reader && i < RFIDD_NAME_MAX && reader[i]; i++) {
		if (is_plain(reader, i))
			*end++ = reader[i];
		else
			end += sprintf(end, "%%%02X", (unsigned char)reader[i]);
	}

	const char *otherwise = reader ? "_daemon" : "_bridge";

	snprintf(topic, TOPIC_SIZE, "rfidd/%s/%s/%s", site, *escaped ? escaped : otherwise, kind);
	return topic;
}
