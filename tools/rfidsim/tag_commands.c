/* The commands that move tags and look into them. */
#include <errno.h>
#include <string.h>

#include "base/hex.h"
#include "base/text.h"
#include "command.h"
#include "field.h"

#define TAGS_MAX 100000
#define VISITS_MAX 1024 /* at one reader */
#define TYPES_MAX 16
#define RSSI_DEFAULT_DBM (-45)

/* For keys that are read beforehand with keys_peek(), since they depend on each other. */
static int set_nothing(UNUSED void *owner, UNUSED const char *value, UNUSED struct problem *problem)
{
	return 0;
}

static void get_id(void *owner, char text[KEY_TEXT_SIZE])
{
	const struct tag *tag = owner;

	hex_format(text, tag->id, tag->id_length);
}

static void get_type(void *owner, char text[KEY_TEXT_SIZE])
{
	text_copy(text, KEY_TEXT_SIZE, ((struct tag *)owner)->type->name);
}

static const struct key tag_keys[] = {
	{ "data", .set = set_nothing },
	{ "data_at", .set = set_nothing },
	{ "id", .get = get_id },
	{ "type", .get = get_type },
	{ 0 },
};

static const struct key visit_keys[] = {
	{ "type", .set = set_nothing },
	{ "antenna", .set = set_nothing },
	{ "rssi", NUMBER_KEY(struct visit, rssi_dbm, -99, -1) },
	{ "leave_after", NUMBER_KEY(struct visit, leave_after, -1, COUNT_MAX) },
	{ "fail_after", NUMBER_KEY(struct visit, fail_after, -1, COUNT_MAX) },
	{ 0 },
};

static int parse_id(struct call *call, struct tag_id *id)
{
	int length = parse_bytes("a tag's ID", *call->arguments++, 1, TAG_ID_MAX, id->bytes,
				 &call->problem);

	id->length = (size_t)MAX(length, 0);
	return MIN(length, 0);
}

/* Leaves *number alone if the key is not given. */
static int peek_number(struct call *call, const char *name, int64_t min, int64_t max,
		       int64_t *number)
{
	const char *text = keys_peek(call->arguments, name);

	return text ? parse_number(name, text, min, max, number, &call->problem) : 0;
}

static int peek_antenna(struct call *call, int64_t *antenna)
{
	const struct model *model = call->reader->device.model;

	return peek_number(call, "antenna", model->antenna_min, model->antenna_max, antenna);
}

static int check_has_memory(struct call *call, const struct tag *tag)
{
	if (tag->memory_size > 0)
		return 0;
	return problem_set(&call->problem,
			   "a tag of type %s has no user memory; choose a type=", tag->type->name);
}

/* Returns the number of bytes that data= gives. */
static int parse_data(struct call *call, const struct tag *tag, int64_t *address,
		      uint8_t bytes[LINE_SIZE / 2])
{
	const char *text = keys_peek(call->arguments, "data");

	if (!text)
		return 0;
	if (check_has_memory(call, tag) < 0 ||
	    peek_number(call, "data_at", 0, (int64_t)tag->memory_size - 1, address) < 0)
		return -EINVAL;
	return parse_bytes("data", text, 1, MIN(tag->memory_size - (size_t)*address, LINE_SIZE / 2),
			   bytes, &call->problem);
}

static struct scope type_scope(struct tag *tag)
{
	return (struct scope){ tag->type->keys, tag, tag->state, tag->type->state_size };
}

/* Applies the arguments to the tag, and to the visit if there is one: all of them or none. */
static int apply_keys(struct call *call, struct tag *tag, struct visit *visit)
{
	const struct scope scopes[] = { SCOPE(visit_keys, visit), SCOPE(tag_keys, tag),
					type_scope(tag), SCOPES_END };
	uint8_t data[LINE_SIZE / 2];
	int64_t address = 0;
	int length = parse_data(call, tag, &address, data);

	if (length < 0 ||
	    keys_set(visit ? scopes : scopes + 1, call->arguments, &call->problem) < 0)
		return -EINVAL;
	memcpy(tag->memory + address, data, (size_t)length);
	return 0;
}

static const struct tag_type *find_type(struct call *call, const char *name)
{
	const struct tag_type *types = call->reader->device.model->tag_types;
	const char *names[TYPES_MAX + 1] = { 0 };

	for (size_t i = 0; i < TYPES_MAX && types[i].name; i++)
		names[i] = types[i].name;

	int index = name ? parse_choice("type", name, names, &call->problem) : 0;

	return index < 0 ? NULL : &types[index];
}

static int check_new_tag(struct call *call, const struct tag_type *type, const struct tag_id *id)
{
	if (call->world->tag_count == TAGS_MAX)
		return problem_set(&call->problem, "more than %d tags", TAGS_MAX);
	if (type->id_in_words && id->length % 2 != 0)
		return problem_set(
			&call->problem,
			"the ID of a tag of type %s has an even number of bytes, not %zu",
			type->name, id->length);
	if (id->length >= type->id_min && id->length <= type->id_max)
		return 0;
	problem_set(&call->problem, "the ID of a tag of type %s has %zu", type->name, type->id_min);
	if (type->id_max != type->id_min)
		problem_set(&call->problem, "%s to %zu", call->problem.text, type->id_max);
	return problem_set(&call->problem, "%s bytes, not %zu", call->problem.text, id->length);
}

/* The tag that the world has by this ID; or a new one, if there is none or its type is another. */
static struct known_tag *choose_tag(struct call *call, const struct tag_id *id)
{
	const struct model *model = call->reader->device.model;
	const char *type_name = keys_peek(call->arguments, "type");
	const struct tag_type *type = find_type(call, type_name);
	struct known_tag *known = tag_find(call->world, model, id);

	if (known && (!type_name || known->tag.type == type))
		return known;
	if (!type || check_new_tag(call, type, id) < 0)
		return NULL;
	return tag_new(model, type, id);
}

static int start_visit(struct call *call, struct tag *tag, unsigned antenna)
{
	struct visit visit = { .tag = tag,
			       .antenna = antenna,
			       .rssi_dbm = RSSI_DEFAULT_DBM,
			       .leave_after = -1,
			       .fail_after = -1 };
	size_t count = 0;

	field_for_each(other, &call->reader->device)
		count++;
	if (count == VISITS_MAX)
		return problem_set(&call->problem, "more than %d tags at one reader", VISITS_MAX);
	if (apply_keys(call, tag, &visit) < 0)
		return -EINVAL;
	field_enter(call->reader, &visit);
	return 0;
}

int command_enter(struct call *call)
{
	struct device *device = &call->reader->device;
	int64_t antenna = device->model->antenna_min;
	struct tag_id id;

	if (parse_id(call, &id) < 0 || peek_antenna(call, &antenna) < 0)
		return -EINVAL;

	struct known_tag *known = choose_tag(call, &id);

	if (!known)
		return -EINVAL;

	struct visit *visit = device_find_visit(device, &known->tag, (unsigned)antenna);
	int result = visit ? apply_keys(call, &known->tag, visit)
			   : start_visit(call, &known->tag, (unsigned)antenna);

	if (list_empty(&known->node))
		tag_free(known);
	return result;
}

static int not_there(struct call *call)
{
	return problem_set(&call->problem, "tag %s is not at '%s'; let it enter first",
			   call->words[2], call->reader->name);
}

int command_leave(struct call *call)
{
	static const struct key keys[] = { { "antenna", .set = set_nothing }, { 0 } };
	int64_t antenna = -1;
	struct tag_id id;
	const struct scope scopes[] = { SCOPE(keys, &antenna), SCOPES_END };
	bool found = false;

	if (parse_id(call, &id) < 0 || keys_set(scopes, call->arguments, &call->problem) < 0 ||
	    peek_antenna(call, &antenna) < 0)
		return -EINVAL;
	field_for_each(visit, &call->reader->device)
		if (tag_is_called(visit->tag, &id) && (antenna < 0 || antenna == visit->antenna))
			found = visit->gone = true;
	reader_settle(call->reader);
	return found ? 0 : not_there(call);
}

int command_miss(struct call *call)
{
	struct tag_id id;
	int64_t count;
	bool found = false;

	if (parse_id(call, &id) < 0 ||
	    parse_number("the count", *call->arguments, 0, COUNT_MAX, &count, &call->problem) < 0)
		return -EINVAL;
	field_for_each(visit, &call->reader->device) {
		if (tag_is_called(visit->tag, &id)) {
			visit->misses = count;
			found = true;
		}
	}
	return found ? 0 : not_there(call);
}

static struct tag *named_tag(struct call *call)
{
	struct tag_id id;

	if (parse_id(call, &id) < 0)
		return NULL;

	struct known_tag *known = tag_find_anywhere(call->world, &id);

	if (known)
		return &known->tag;
	problem_set(&call->problem, "there is no tag %s; 'enter' makes one", call->words[1]);
	return NULL;
}

int command_tag(struct call *call)
{
	struct tag *tag = named_tag(call);

	if (!tag)
		return -EINVAL;
	if (strchr(call->arguments[0], '=') || call->arguments[1])
		return apply_keys(call, tag, NULL);

	const struct scope scopes[] = { SCOPE(tag_keys, tag), type_scope(tag), SCOPES_END };

	return keys_get(scopes, call->arguments[0], call->result, &call->problem);
}

int command_memory(struct call *call)
{
	struct tag *tag = named_tag(call);
	int64_t address, length;

	if (!tag || check_has_memory(call, tag) < 0)
		return -EINVAL;

	int64_t size = (int64_t)tag->memory_size;

	if (parse_number("the address", call->arguments[0], 0, size - 1, &address,
			 &call->problem) ||
	    parse_number("the length", call->arguments[1], 1,
			 MIN(size - address, KEY_TEXT_SIZE / 2 - 1), &length, &call->problem))
		return -EINVAL;
	hex_format(call->result, tag->memory + address, (size_t)length);
	return 0;
}
