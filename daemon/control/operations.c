/* The methods that wait in a reader's queue. Each fills in a request, and words its result. */
#include <errno.h>

#include "base/hex.h"
#include "base/text.h"
#include "control/methods.h"
#include "control/values_json.h"

#define ADDRESS_MAX 0xffffff
#define PASSWORD_MAX 32

struct operation {
	struct request request;
	struct call *call;
	const struct driver *driver;
	char reader[RFIDD_NAME_MAX + 1];
	const struct kind *kind;
	struct values arguments, results;
	uint8_t password[PASSWORD_MAX];
};

struct kind {
	enum job_kind job;
	int (*prepare)(struct operation *operation, struct job *job, struct failure *failure);
	json_t *(*result)(const struct operation *operation);
};

/* What the operations are called among a reader's capabilities. */
static const char *const job_names[JOB_KINDS] = {
	[JOB_INVENTORY] = "inventory", [JOB_READ] = "read", [JOB_WRITE] = "write",
	[JOB_WRITE_ID] = "write_id",   [JOB_LOCK] = "lock",
};

static const struct field bank_field = {
	FIELD_CHOICE, "bank",
	.choices = CHOICES({ "user", BANK_USER }, { "epc", BANK_EPC }, { "tid", BANK_TID },
			   { "reserved", BANK_RESERVED })
};

static const struct field signal_field = { FIELD_CHOICE, "signal",
					   .choices = CHOICES({ "buzzer", SIGNAL_BUZZER },
							      { "lamp", SIGNAL_LAMP },
							      { "output", SIGNAL_OUTPUT }) };

json_t *capabilities_to_json(const struct driver *driver)
{
	json_t *names = json_array();

	for (int kind = 0; kind < JOB_KINDS; kind++)
		if (job_names[kind] && driver->begin[kind])
			json_array_append_new(names, json_string(job_names[kind]));
	for (const struct choice *signal = signal_field.choices; signal->name; signal++)
		if (driver->signals[signal->value] > 0)
			json_array_append_new(names, json_string(signal->name));
	return names;
}

/* The take_*() functions leave their result alone if the parameter is absent. */

static int take_number(const struct operation *operation, const char *name, int64_t min,
		       int64_t max, uint32_t *number, struct failure *failure)
{
	int64_t given = call_number(operation->call, name, -1);

	if (given < 0)
		return 0;
	if (given >= min && given <= max) {
		*number = (uint32_t)given;
		return 0;
	}
	if (min == max)
		return failure_set(failure, FAULT_ARGUMENT, "%s must be %lld, not %lld", name,
				   (long long)min, (long long)given);
	return failure_set(failure, FAULT_ARGUMENT, "%s must be %lld to %lld, not %lld", name,
			   (long long)min, (long long)max, (long long)given);
}

static int take_choice(const struct operation *operation, const struct field *field, int *choice,
		       struct failure *failure)
{
	CLEANUP(values_deinit) struct values values = { 0 };
	const char *text = call_text(operation->call, field->name);

	if (!text)
		return 0;
	if (field_parse(field, text, &values, &failure->message) < 0) {
		failure->fault = FAULT_ARGUMENT;
		return -EINVAL;
	}
	*choice = (int)values_number(&values, field->name);
	return 0;
}

/* Returns the length, which is 0 only if it is absent. The text may be a password. */
static int take_hex(const struct operation *operation, const char *name, uint8_t *bytes,
		    size_t capacity, struct failure *failure)
{
	const char *text = call_text(operation->call, name);
	ssize_t length = text ? hex_parse(text, bytes, capacity) : 0;

	if (text && length <= 0)
		return failure_set(failure, FAULT_ARGUMENT,
				   "%s must be 1 to %zu bytes, as pairs of hex digits", name,
				   capacity);
	return (int)length;
}

static int take_id(const struct operation *operation, const char *name, struct tag_id *id,
		   struct failure *failure)
{
	int length = take_hex(operation, name, id->bytes, sizeof(id->bytes), failure);

	id->length = (uint8_t)MAX(length, 0);
	return length;
}

/* Which tag, where, and which of its memory. */
static int take_target(const struct operation *operation, struct job *job, struct failure *failure)
{
	uint32_t antenna = 0;
	int bank = BANK_USER;

	if (take_id(operation, "tag", &job->wanted, failure) < 0 ||
	    take_number(operation, "antenna", 0, MAX(operation->driver->antennas, 1) - 1, &antenna,
			failure) < 0 ||
	    take_number(operation, "address", 0, ADDRESS_MAX, &job->address, failure) < 0 ||
	    take_choice(operation, &bank_field, &bank, failure) < 0)
		return -EINVAL;
	if (bank != BANK_USER && !operation->driver->banks)
		return failure_set(failure, FAULT_UNSUPPORTED,
				   "the tags of a %s have no bank but user memory",
				   operation->driver->name);
	job->antenna = (uint8_t)antenna;
	job->bank = (enum bank)bank;
	return 0;
}

static int no_memory(struct failure *failure)
{
	return failure_set(failure, FAULT_NO_MEMORY, "out of memory");
}

static int check_confirmed(const struct operation *operation, const char *what,
			   struct failure *failure)
{
	if (call_check_access(operation->call, ACCESS_ADMIN, what, failure) < 0)
		return -EINVAL;
	if (call_flag(operation->call, "confirm", false))
		return 0;
	return failure_set(failure, FAULT_UNCONFIRMED, "%s cannot be undone, so it needs confirm",
			   what);
}

static int unknown_command(const struct driver *driver, const char *name, struct failure *failure)
{
	struct suggestion suggestion = { .typed = name };

	for (const struct command *command = driver->commands; command->name; command++)
		suggestion_offer(&suggestion, command->name);
	return failure_set(failure, FAULT_NOT_FOUND,
			   "%s has no command \"%.40s\"; did you mean %s?", driver->name, name,
			   suggestion.nearest);
}

static int prepare_command(struct operation *operation, struct job *job, struct failure *failure)
{
	struct call *call = operation->call;
	const char *name = call_text(call, "command");
	const struct command *command = commands_find(operation->driver->commands, name);

	if (!command)
		return unknown_command(operation->driver, name, failure);
	call->changes_something = !command->repeatable;
	if (call_check_access(call, command->access, command->name, failure) < 0)
		return -EINVAL;
	if (arguments_from_json(command, json_object_get(call->parameters, "arguments"),
				&operation->arguments, &failure->message) < 0) {
		failure->fault = FAULT_ARGUMENT;
		return -EINVAL;
	}
	job->command = command;
	job->arguments = &operation->arguments;
	job->results = &operation->results;
	return command_irreversible(command, job->arguments)
		       ? check_confirmed(operation, command->name, failure)
		       : 0;
}

static json_t *command_result(const struct operation *operation)
{
	return json_pack("{s:o}", "result",
			 results_to_json(operation->request.job.command, &operation->results));
}

static int prepare_inventory(struct operation *operation, UNUSED struct job *job,
			     struct failure *failure)
{
	operation->request.found = reallocarray(NULL, INVENTORY_MAX, sizeof(struct sighting));
	return operation->request.found ? 0 : no_memory(failure);
}

static json_t *inventory_result(const struct operation *operation)
{
	json_t *tags = json_array();

	for (size_t i = 0; i < operation->request.found_count; i++)
		json_array_append_new(
			tags, tag_to_json(operation->reader, &operation->request.found[i], 0));
	return json_pack("{s:o}", "tags", tags);
}

static json_t *reached_id(const struct job *job)
{
	return job->tag.id.length ? bytes_to_json(job->tag.id.bytes, job->tag.id.length) : NULL;
}

static int prepare_read(struct operation *operation, struct job *job, struct failure *failure)
{
	if (take_number(operation, "length", 1, TRANSFER_MAX, &job->length, failure) < 0)
		return -EINVAL;
	job->data = calloc(job->length, 1);
	return job->data ? take_target(operation, job, failure) : no_memory(failure);
}

static json_t *read_result(const struct operation *operation)
{
	const struct job *job = &operation->request.job;

	return json_pack("{s:o, s:o*}", "data", bytes_to_json(job->data, job->length), "id",
			 reached_id(job));
}

static int prepare_write(struct operation *operation, struct job *job, struct failure *failure)
{
	job->data = malloc(TRANSFER_MAX);
	if (!job->data)
		return no_memory(failure);

	int length = take_hex(operation, "data", job->data, TRANSFER_MAX, failure);

	if (length < 0)
		return length;
	job->length = (uint32_t)length;
	return take_target(operation, job, failure);
}

static json_t *write_result(const struct operation *operation)
{
	const struct request *request = &operation->request;

	return json_pack("{s:I, s:o*}", "written", (json_int_t)request->transferred, "id",
			 reached_id(&request->job));
}

static int prepare_write_id(struct operation *operation, struct job *job, struct failure *failure)
{
	if (take_id(operation, "id", &job->new_id, failure) < 0)
		return -EINVAL;
	return take_target(operation, job, failure);
}

static int prepare_lock(struct operation *operation, struct job *job, struct failure *failure)
{
	int length = take_hex(operation, "password", operation->password, PASSWORD_MAX, failure);

	if (length < 0 || take_target(operation, job, failure) < 0 ||
	    take_number(operation, "length", 1, ADDRESS_MAX, &job->length, failure) < 0)
		return -EINVAL;
	if (job->length == 0 && job->address > 0)
		return failure_set(failure, FAULT_ARGUMENT,
				   "an address needs a length; leave out both for the whole bank");
	job->password = cursor_over(operation->password, (size_t)length);
	return check_confirmed(operation, "a lock", failure);
}

static int prepare_signal(struct operation *operation, struct job *job, struct failure *failure)
{
	const struct driver *driver = operation->driver;
	int signal = 0;

	if (take_choice(operation, &signal_field, &signal, failure) < 0)
		return -EINVAL;
	if (driver->signals[signal] == 0)
		return failure_set(failure, FAULT_UNSUPPORTED, "a %s has no %s", driver->name,
				   choice_name(signal_field.choices, signal));
	job->signal = (enum signal_kind)signal;
	job->on = call_flag(operation->call, "on", true);
	return take_number(operation, "number", 0, driver->signals[signal] - 1, &job->number,
			   failure);
}

static const char *outcome_of(const struct operation *operation)
{
	const struct request *request = &operation->request;

	if (!operation->call->changes_something)
		return NULL;
	return request->unsure ? "unknown" : request->transferred > 0 ? "partial" : "none";
}

static void on_finished(struct request *request)
{
	struct operation *operation = container_of(request, struct operation, request);
	const struct kind *kind = operation->kind;

	if (request->failure.fault)
		call_fail_with_outcome(operation->call, &request->failure, outcome_of(operation),
				       kind->job == JOB_WRITE ? (int64_t)request->transferred : -1);
	else
		call_reply(operation->call, kind->result ? kind->result(operation) : json_object());
	values_deinit(&operation->arguments);
	values_deinit(&operation->results);
	free(request->found);
	free(request->job.data);
	free(operation);
}

static void cancel_operation(struct call *call)
{
	struct operation *operation = call->state;

	request_cancel(&operation->request);
}

static int submit(struct operation *operation, struct reader *reader)
{
	struct request *request = &operation->request;
	struct failure *failure = &request->failure;
	enum job_kind job = operation->kind->job;

	if (operation->driver == &auto_driver)
		return failure_set(failure, FAULT_OFFLINE, "%s is offline: %s", operation->reader,
				   reader->offline_message.text);
	if (job_names[job] && !operation->driver->begin[job])
		return failure_set(failure, FAULT_UNSUPPORTED, "a %s has no %s operation",
				   operation->driver->name, job_names[job]);
	if (take_number(operation, "timeout_ms", 1, TIMEOUT_MS_MAX, &request->timeout_ms, failure) <
		    0 ||
	    operation->kind->prepare(operation, &request->job, failure) < 0)
		return -EINVAL;
	return request_submit(reader, request);
}

static void operate(struct call *call, const struct kind *kind)
{
	struct reader *reader = call_reader(call, "reader");

	if (!reader)
		return;

	struct operation *operation = malloc(sizeof(*operation));

	if (!operation) {
		call_refuse(call, FAULT_NO_MEMORY, "out of memory");
		return;
	}
	*operation = (struct operation){
		.request = { .job.kind = kind->job,
			     .timeout_ms = TIMEOUT_MS_DEFAULT,
			     .finished = on_finished },
		.call = call,
		.driver = reader->config->driver,
		.kind = kind,
	};
	text_copy(operation->reader, sizeof(operation->reader), reader->config->name);
	call->state = operation;
	call->cancel = cancel_operation;
	if (submit(operation, reader) < 0)
		on_finished(&operation->request);
}

#define OPERATION(method, ...)                                                                     \
	void method(struct call *call)                                                             \
	{                                                                                          \
		static const struct kind kind = { __VA_ARGS__ };                                   \
                                                                                                   \
		operate(call, &kind);                                                              \
	}

OPERATION(method_call, JOB_COMMAND, prepare_command, command_result)
OPERATION(method_inventory, JOB_INVENTORY, prepare_inventory, inventory_result)
OPERATION(method_read, JOB_READ, prepare_read, read_result)
OPERATION(method_write, JOB_WRITE, prepare_write, write_result)
OPERATION(method_write_id, JOB_WRITE_ID, prepare_write_id, NULL)
OPERATION(method_lock, JOB_LOCK, prepare_lock, NULL)
OPERATION(method_signal, JOB_SIGNAL, prepare_signal, NULL)
