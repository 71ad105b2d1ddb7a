#include "field.h"

#include <string.h>

#include "base/hex.h"
#include "support.h"

struct known_tag *tag_new(const struct model *model, const struct tag_type *type,
			  const struct tag_id *id)
{
	struct known_tag *known = allocate(sizeof(*known));

	known->model = model;
	known->first_id = *id;
	known->tag = (struct tag){ .type = type,
				   .id_length = id->length,
				   .memory = allocate(type->memory_size),
				   .memory_size = type->memory_size,
				   .state = allocate(type->state_size) };
	memcpy(known->tag.id, id->bytes, id->length);
	list_init(&known->node);
	if (type->init)
		type->init(&known->tag);
	return known;
}

void tag_free(struct known_tag *tag)
{
	free(tag->tag.memory);
	free(tag->tag.state);
	free(tag);
}

static bool is_id(const struct tag_id *id, const uint8_t *bytes, size_t length)
{
	return id->length == length && memcmp(id->bytes, bytes, length) == 0;
}

bool tag_is_called(const struct tag *tag, const struct tag_id *id)
{
	const struct tag_id *first = &container_of(tag, struct known_tag, tag)->first_id;

	return is_id(id, tag->id, tag->id_length) || is_id(id, first->bytes, first->length);
}

struct known_tag *tag_find(struct world *world, const struct model *model, const struct tag_id *id)
{
	list_for_each(struct known_tag, known, &world->tags, node)
		if (known->model == model && is_id(id, known->tag.id, known->tag.id_length))
			return known;
	return NULL;
}

struct known_tag *tag_find_anywhere(struct world *world, const struct tag_id *id)
{
	list_for_each(struct known_tag, known, &world->tags, node)
		if (tag_is_called(&known->tag, id))
			return known;
	return NULL;
}

static void announce(struct reader *reader, const char *what, struct visit *visit,
		     void (*hook)(struct device *device, struct visit *visit))
{
	char id[HEX_SIZE(TAG_ID_MAX)];

	world_record(reader->world, "%s %s %u %s", what, reader->name, visit->antenna,
		     hex_format(id, visit->tag->id, visit->tag->id_length));
	if (reader->powered && hook)
		hook(&reader->device, visit);
}

void field_enter(struct reader *reader, const struct visit *like)
{
	struct known_tag *known = container_of(like->tag, struct known_tag, tag);
	struct visit *visit = allocate(sizeof(*visit));

	reader->world->tag_count += list_empty(&known->node);
	list_remove(&known->node);
	list_append(reader->world->tags.next, &known->node);
	*visit = *like;
	list_append(&reader->device.field, &visit->node);
	announce(reader, "enter", visit, reader->device.model->entered);
	reader_settle(reader);
}

static struct visit *first_gone(struct reader *reader)
{
	field_for_each(visit, &reader->device)
		if (visit->gone)
			return visit;
	return NULL;
}

/* The search starts anew each time, since the model's hook may make further tags leave. */
void field_sweep(struct reader *reader)
{
	for (struct visit *visit; (visit = first_gone(reader));) {
		list_remove(&visit->node);
		announce(reader, "leave", visit, reader->device.model->left);
		free(visit);
	}
}

struct visit *device_find_visit(struct device *device, const struct tag *tag, unsigned antenna)
{
	field_for_each(visit, device)
		if (visit->tag == tag && visit->antenna == antenna && !visit->gone)
			return visit;
	return NULL;
}

bool visit_answers(struct visit *visit)
{
	if (visit->misses == 0)
		return !visit->gone;
	visit->misses--;
	return false;
}

bool visit_access(struct visit *visit)
{
	if (visit->leave_after == 0)
		visit->gone = true;
	if (visit->gone || visit->fail_after == 0)
		return false;
	visit->leave_after -= visit->leave_after > 0;
	visit->fail_after -= visit->fail_after > 0;
	return true;
}
