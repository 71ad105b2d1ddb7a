/*
 * A reader between two jobs, as JSON: all that a replay needs in order to carry on from there.
 * Values go by name, so a later version can take up what an earlier one wrote.
 */
#pragma once

#include <jansson.h>

#include "reader/reader.h"

/* Whether nothing is half done. */
bool state_is_plain(const struct reader *reader);

/* Where its dialogue stands. With presence, also all that consumers have been told of it. */
json_t *state_to_json(const struct reader *reader, bool presence);
/* The reader must be idle; and new, if the state has presence. */
int state_from_json(struct reader *reader, const json_t *state, struct problem *problem);
