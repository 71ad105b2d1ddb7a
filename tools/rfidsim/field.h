/* The world's tags, and their visits to readers. */
#pragma once

#include "reader.h"

struct tag_id {
	uint8_t bytes[TAG_ID_MAX];
	size_t length;
};

struct known_tag {
	struct tag tag;
	struct list node; /* in the world, the last to have entered a field first */
	const struct model *model;
	struct tag_id first_id; /* still names the tag after a host has rewritten its ID */
};

/* A tag that is not yet part of the world. */
struct known_tag *tag_new(const struct model *model, const struct tag_type *type,
			  const struct tag_id *id);
void tag_free(struct known_tag *tag);

/* The tag of this family that has this ID now, or NULL. */
struct known_tag *tag_find(struct world *world, const struct model *model, const struct tag_id *id);
/* The tag of any family that has this ID or once had it, or NULL. */
struct known_tag *tag_find_anywhere(struct world *world, const struct tag_id *id);
bool tag_is_called(const struct tag *tag, const struct tag_id *id);

/* Starts a visit like the given one, and makes its tag part of the world. */
void field_enter(struct reader *reader, const struct visit *like);
/* Ends the visits that are marked as gone. */
void field_sweep(struct reader *reader);
