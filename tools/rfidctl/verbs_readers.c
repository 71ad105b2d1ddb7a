/* The daemon's set of readers. */
#include "output.h"
#include "rfidctl.h"

static int list(const struct request *request)
{
	static const struct column columns[] = {
		{ "name", "NAME", false },
		{ "driver", "DRIVER", false },
		{ "port", "PORT", false },
		{ "state", "STATE", true },
		{ "tags", "TAGS", false },
		{ "message", "WHY", false },
		{ 0 },
	};
	json_auto_t *reply = NULL;
	int status = daemon_call(request, "ListReaders", json_object(), &reply);

	if (status == STATUS_DONE)
		print_rows(request->json, columns, json_object_get(reply, "readers"),
			   "No readers. Add one to the configuration, or with rfidctl attach.");
	return status;
}

static int show(const struct request *request)
{
	json_auto_t *reply = NULL;
	int status =
		daemon_call(request, "ListReaders", for_reader(request, json_object()), &reply);
	json_t *reader = json_array_get(json_object_get(reply, "readers"), 0);

	if (reader && request->json) {
		print_json(reader);
	} else if (reader) {
		/* Its buckets are for programs. */
		json_object_del(reader, "request_times");
		print_members(reader, 0);
	}
	return status;
}

static int attach(const struct request *request)
{
	json_t *parameters = json_pack("{s:o, s:o}", "name", parse_text("NAME", request->words[0]),
				       "settings", parse_assignments("key", request->words + 1));

	return daemon_call(request, "Attach", parameters, NULL);
}

static int detach(const struct request *request)
{
	json_t *parameters = json_pack("{s:o}", "name", parse_text("NAME", request->words[0]));

	return daemon_call(request, "Detach", parameters, NULL);
}

static int reload(const struct request *request)
{
	json_auto_t *reply = NULL;

	/* A mistake in the file is not one in the command line. */
	if (daemon_call(request, "Reload", json_object(), &reply) != STATUS_DONE)
		return STATUS_FAILED;
	if (request->json)
		print_json(reply);
	else
		print_members(reply, 0);
	return STATUS_DONE;
}

const struct verb reader_verbs[] = {
	{
		.name = "list",
		.words = "",
		.summary = "List the readers, and say why any is offline",
		.example = "",
		.run = list,
	},
	{
		.name = "show",
		.words = "READER",
		.words_min = 1,
		.words_max = 1,
		.summary = "Show a reader's state, capabilities, settings and counters",
		.example = "gate-1",
		.run = show,
	},
	{
		.name = "attach",
		.words = "NAME KEY=VALUE ...",
		.words_min = 2,
		.words_max = ANY_NUMBER,
		.summary = "Add a reader, until it is detached or the daemon stops",
		.details = "The keys are those of a [reader] section; driver and port are enough.\n"
			   "The reader is offline until it answers: see rfidctl list.",
		.example = "gate-1 driver=takaya-ltr port=/dev/ttyUSB0",
		.run = attach,
	},
	{
		.name = "detach",
		.words = "NAME",
		.words_min = 1,
		.words_max = 1,
		.summary = "Remove a reader and free its port",
		.example = "gate-1",
		.run = detach,
	},
	{
		.name = "reload",
		.words = "",
		.summary = "Make the daemon read its configuration again",
		.details = "Unchanged readers keep running. If the file has a mistake, nothing "
			   "changes.",
		.example = "",
		.run = reload,
	},
	{ 0 },
};
