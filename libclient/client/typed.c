#include <errno.h>
#include <string.h>

#include "base/hex.h"
#include "client/client.h"

/* The size of struct rfidd_options in the first release. */
#define OPTIONS_SIZE_MIN (offsetof(struct rfidd_options, confirm) + sizeof(int))
#define OPTIONS_SIZE_MAX 4096
/* Far more than any tag holds. */
#define BYTES_MAX (1 << 20)

/* The options that a method takes, beside timeout_ms. */
enum {
	TAKES_TARGET = 1 << 0, /* tag and antenna */
	TAKES_BANK = 1 << 1,
	TAKES_CONSENT = 1 << 2, /* password and confirm */
};

struct operation {
	const char *method;
	const char *reader;
	json_t *parameters; /* taken over; NULL if they could not be made */
	unsigned takes;
	const struct rfidd_options *options;
};

struct tag_item {
	struct rfidd_tag tag;
	uint8_t id[RFIDD_ID_MAX];
};

/* NULL if they cannot be sent. */
static json_t *hex_string(const void *bytes, size_t length)
{
	char *text = bytes && length <= BYTES_MAX ? malloc(HEX_SIZE(length)) : NULL;
	json_t *string = text ? json_string(hex_format(text, bytes, length)) : NULL;

	free(text);
	return string;
}

/* Reads options from a caller that may have been built with another version of the header. */
static bool copy_options(struct rfidd_options *ours, const struct rfidd_options *theirs)
{
	*ours = (struct rfidd_options){ 0 };
	if (!theirs)
		return true;
	if (theirs->size < OPTIONS_SIZE_MIN || theirs->size > OPTIONS_SIZE_MAX)
		return false;
	for (size_t i = sizeof(*ours); i < theirs->size; i++)
		if (((const char *)theirs)[i] != 0)
			return false;
	memcpy(ours, theirs, MIN(theirs->size, sizeof(*ours)));
	return true;
}

static bool add_options(json_t *parameters, unsigned takes, const struct rfidd_options *options)
{
	int failed = 0;

	if (options->timeout_ms)
		failed |= json_object_set_new(parameters, "timeout_ms",
					      json_integer(options->timeout_ms));
	if ((takes & TAKES_TARGET) && (options->tag || options->tag_len))
		failed |= json_object_set_new(parameters, "tag",
					      hex_string(options->tag, options->tag_len));
	if ((takes & TAKES_TARGET) && (options->use_antenna || options->antenna))
		failed |=
			json_object_set_new(parameters, "antenna", json_integer(options->antenna));
	if ((takes & TAKES_BANK) && options->bank)
		failed |= json_object_set_new(parameters, "bank", json_string(options->bank));
	if ((takes & TAKES_CONSENT) && options->password)
		failed |=
			json_object_set_new(parameters, "password", json_string(options->password));
	if ((takes & TAKES_CONSENT) && options->confirm)
		failed |= json_object_set_new(parameters, "confirm", json_true());
	return !failed;
}

static int operate(struct rfidd_client *client, struct operation operation, json_t **result)
{
	json_auto_t *parameters = operation.parameters;
	struct rfidd_options options;

	if (!copy_options(&options, operation.options))
		return client_refuse(client, operation.method,
				     "the options' size is not set, or they need a later librfidd");
	if (json_object_set_new(parameters, "reader", json_string(operation.reader)) < 0 ||
	    !add_options(parameters, operation.takes, &options))
		return client_refuse(client, operation.method,
				     "an argument is NULL, too long or not UTF-8");
	return client_call(client, operation.method, parameters, result);
}

static int bad_reply(struct rfidd_client *client, const char *member)
{
	return client_error_set(&client->error, "bad_reply", "rfidd's reply has no proper \"%s\"",
				member);
}

static bool fill_reader(void *item, const json_t *json)
{
	*(struct rfidd_reader *)item = (struct rfidd_reader){
		.name = text_member(json, "name"),
		.driver = text_member(json, "driver"),
		.port = text_member(json, "port"),
		.model = text_member(json, "model"),
		.online = strcmp(text_member(json, "state"), "online") == 0,
		.reason = text_member(json, "reason"),
		.message = text_member(json, "message"),
	};
	return json_is_object(json);
}

static bool fill_tag(void *item, const json_t *json)
{
	struct tag_item *own = item;
	ssize_t id_len = hex_parse(text_member(json, "id"), own->id, sizeof(own->id));

	own->tag = (struct rfidd_tag){
		.reader = text_member(json, "reader"),
		.antenna = (unsigned)integer_member(json, "antenna"),
		.tag_type = text_member(json, "tag_type"),
		.id = own->id,
		.id_len = (size_t)id_len,
		.rssi = (int)integer_member(json, "rssi"),
	};
	return id_len >= 0;
}

struct list_kind {
	const char *member;
	size_t item_size;
	bool (*fill)(void *item, const json_t *json);
};

static const struct list_kind reader_list = { "readers", sizeof(struct rfidd_reader), fill_reader };
static const struct list_kind tag_list = { "tags", sizeof(struct tag_item), fill_tag };

/* Replaces the list with the one in the reply, and returns its length. */
static int fill_list(struct rfidd_client *client, struct client_list *list,
		     const struct list_kind *kind, json_t *reply)
{
	const json_t *array = json_object_get(reply, kind->member);
	size_t count = json_array_size(array);

	client_list_clear(list);
	list->reply = json_incref(reply);
	list->items = calloc(count + 1, kind->item_size);
	list->pointers = calloc(count + 1, sizeof(*list->pointers));
	if (!list->items || !list->pointers)
		return client_error_set(&client->error, "no_memory", "no memory for the list");
	for (size_t i = 0; i < count; i++) {
		void *item = (char *)list->items + i * kind->item_size;

		if (!kind->fill(item, json_array_get(array, i)))
			return bad_reply(client, kind->member);
		list->pointers[i] = item;
	}
	return json_is_array(array) ? (int)count : bad_reply(client, kind->member);
}

int rfidd_list_readers(struct rfidd_client *client, const struct rfidd_reader *const **readers)
{
	json_auto_t *reply = NULL;
	int result = client_call(client, "ListReaders", NULL, &reply);

	if (result == 0)
		result = fill_list(client, &client->readers, &reader_list, reply);
	*readers = result < 0 ? NULL : (const struct rfidd_reader *const *)client->readers.pointers;
	return result;
}

/* Ends a call that gave this result and reply. */
static int hand_out_tags(struct rfidd_client *client, int result, json_t *reply,
			 const struct rfidd_tag *const **tags)
{
	if (result == 0)
		result = fill_list(client, &client->tags, &tag_list, reply);
	*tags = result < 0 ? NULL : (const struct rfidd_tag *const *)client->tags.pointers;
	return result;
}

int rfidd_list_tags(struct rfidd_client *client, const char *reader,
		    const struct rfidd_tag *const **tags, uint64_t *seq)
{
	json_auto_t *reply = NULL;
	int result =
		reader ? operate(client,
				 (struct operation){ "ListTags", reader, json_object(), 0, NULL },
				 &reply)
		       : client_call(client, "ListTags", NULL, &reply);

	if (seq)
		*seq = (uint64_t)integer_member(reply, "seq");
	return hand_out_tags(client, result, reply, tags);
}

int rfidd_inventory(struct rfidd_client *client, const char *reader,
		    const struct rfidd_tag *const **tags, const struct rfidd_options *options)
{
	struct operation operation = { "Inventory", reader, json_object(), 0, options };
	json_auto_t *reply = NULL;
	int result = operate(client, operation, &reply);

	return hand_out_tags(client, result, reply, tags);
}

static json_t *range(size_t address, size_t length)
{
	return json_pack("{s:I, s:I}", "address", (json_int_t)address, "length",
			 (json_int_t)length);
}

int rfidd_read(struct rfidd_client *client, const char *reader, size_t address, void *data,
	       size_t length, const struct rfidd_options *options)
{
	struct operation operation = { "Read", reader, data ? range(address, length) : NULL,
				       TAKES_TARGET | TAKES_BANK, options };
	json_auto_t *reply = NULL;
	int result = operate(client, operation, &reply);

	if (result == 0 && hex_parse(text_member(reply, "data"), data, length) != (ssize_t)length)
		return bad_reply(client, "data");
	return result;
}

int rfidd_write(struct rfidd_client *client, const char *reader, size_t address, const void *data,
		size_t length, const struct rfidd_options *options)
{
	json_t *parameters = json_pack("{s:I, s:o}", "address", (json_int_t)address, "data",
				       hex_string(data, length));
	struct operation operation = { "Write", reader, parameters, TAKES_TARGET | TAKES_BANK,
				       options };

	return operate(client, operation, NULL);
}

int rfidd_write_id(struct rfidd_client *client, const char *reader, const uint8_t *id,
		   size_t id_len, const struct rfidd_options *options)
{
	json_t *parameters = json_pack("{s:o}", "id", hex_string(id, id_len));
	struct operation operation = { "WriteId", reader, parameters, TAKES_TARGET, options };

	return operate(client, operation, NULL);
}

int rfidd_lock(struct rfidd_client *client, const char *reader, size_t address, size_t length,
	       const struct rfidd_options *options)
{
	bool whole = address == 0 && length == RFIDD_WHOLE_BANK;
	struct operation operation = { "Lock", reader,
				       whole ? json_object() : range(address, length),
				       TAKES_TARGET | TAKES_BANK | TAKES_CONSENT, options };

	return operate(client, operation, NULL);
}

int rfidd_signal(struct rfidd_client *client, const char *reader, const char *name, unsigned number,
		 int on, const struct rfidd_options *options)
{
	json_t *parameters = json_pack("{s:s, s:I, s:b}", "signal", name, "number",
				       (json_int_t)number, "on", on);
	struct operation operation = { "Signal", reader, parameters, 0, options };

	return operate(client, operation, NULL);
}
