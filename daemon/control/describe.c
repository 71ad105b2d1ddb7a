/* ListDrivers and ListCommands: the tables, as they are. */
#include "control/methods.h"

static const char *const type_names[] = {
	[FIELD_INT] = "int",     [FIELD_BOOL] = "bool",   [FIELD_CHOICE] = "choice",
	[FIELD_FLAGS] = "flags", [FIELD_BYTES] = "bytes", [FIELD_TEXT] = "text",
	[FIELD_IPV4] = "ipv4",   [FIELD_LIST] = "list",
};

// NOLINTNEXTLINE(misc-no-recursion): the items of a list are no lists, so it ends there
static json_t *fields_to_json(const struct field *fields)
{
	json_t *all = json_array();
	char values[1024];

	fields_for_each(field, fields) {
		if (!field->name || field->type == FIELD_FIXED)
			continue;
		json_array_append_new(
			all,
			json_pack("{s:s, s:s, s:s, s:s*, s:s*, s:b, s:b, s:o*}", "name",
				  field->name, "type", type_names[field->type], "values",
				  field_describe(field, values, sizeof(values)), "help",
				  field->help, "default", field->fallback, "required",
				  !field->optional && !field->fallback, "secret", field->secret,
				  "items", field->items ? fields_to_json(field->items) : NULL));
	}
	return all;
}

struct command_listing {
	struct listing listing;
	const struct command *commands;
};

static bool next_command(struct listing *listing, json_t **item)
{
	const struct command *command =
		&container_of(listing, struct command_listing, listing)->commands[listing->index];
	const char *irreversible = command->irreversible        ? "always"
				   : command->irreversible_with ? "sometimes"
								: "never";

	if (!command->name)
		return false;
	*item = json_pack("{s:s, s:s, s:s, s:b, s:s, s:o, s:o}", "name", command->name, "summary",
			  command->summary, "access",
			  access_name(command->irreversible ? ACCESS_ADMIN : command->access),
			  "repeatable", command->repeatable, "irreversible", irreversible,
			  "arguments", fields_to_json(command->arguments), "results",
			  fields_to_json(command->results));
	return true;
}

void method_list_commands(struct call *call)
{
	struct failure failure = { .fault = FAULT_NOT_FOUND };
	const struct driver *driver = driver_find(call_text(call, "driver"), &failure.message);

	if (!driver) {
		call_fail(call, &failure);
		return;
	}

	struct command_listing *commands = malloc(sizeof(*commands));

	if (commands)
		*commands = (struct command_listing){ .listing.next = next_command,
						      .commands = driver->commands };
	call_list(call, "\"commands\":[", commands ? &commands->listing : NULL);
}

void method_list_drivers(struct call *call)
{
	json_t *all = json_array();

	for (const struct driver *const *driver = drivers; *driver; driver++)
		json_array_append_new(all, json_pack("{s:s, s:s}", "name", (*driver)->name,
						     "summary", (*driver)->summary));
	call_reply(call, json_pack("{s:o}", "drivers", all));
}
