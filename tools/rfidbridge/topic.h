/* MQTT topics: rfidd/SITE/READER/KIND. */
#pragma once

#include <stdbool.h>

#define TOPIC_SIZE 512

/* Whether the name stands in a topic as it is. All that rfidd allows for a reader do. */
bool topic_level_is_plain(const char *name);

/* A reader of "" is the daemon, and NULL the bridge. Returns topic. */
char *topic_format(char topic[TOPIC_SIZE], const char *site, const char *reader, const char *kind);
