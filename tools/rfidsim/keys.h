/* Sets and shows the keys that struct key describes. */
#pragma once

#include "model.h"

#define WORDS_MAX 64

/* A table of keys and what they act on. A list of scopes ends with one whose size is SIZE_MAX. */
struct scope {
	const struct key *keys; /* may be NULL */
	void *owner;            /* for set() and get() */
	void *state;            /* holds the members */
	size_t size;            /* of the state */
};

#define SCOPE(table, pointer)                                                                      \
	{                                                                                          \
		(table), (pointer), (pointer), sizeof(*(pointer))                                  \
	}
#define SCOPES_END                                                                                 \
	{                                                                                          \
		.size = SIZE_MAX                                                                   \
	}

/* Applies KEY=VALUE words, which end with NULL. After a failure every state is as it was. */
int keys_set(const struct scope *scopes, char *const *words, struct problem *problem);
int keys_get(const struct scope *scopes, const char *name, char text[KEY_TEXT_SIZE],
	     struct problem *problem);

/* The value that the last of the KEY=VALUE words gives this key, or NULL. */
const char *keys_peek(char *const *words, const char *name);

/* In these, name says in a problem what the text is. */
int parse_number(const char *name, const char *text, int64_t min, int64_t max, int64_t *number,
		 struct problem *problem);
/* Returns the index. */
int parse_choice(const char *name, const char *text, const char *const *choices,
		 struct problem *problem);
/* Returns the number of bytes, from min to max. */
int parse_bytes(const char *name, const char *text, size_t min, size_t max, uint8_t *bytes,
		struct problem *problem);
