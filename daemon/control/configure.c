/* Attach, Detach and Reload. Reading a section can mean reading files, so a helper thread does. */
#include <errno.h>

#include "control/methods.h"
#include "log.h"

struct chore {
	struct task task;
	struct call *call;
	bool cancelled;
	int result;
	struct failure failure;

	struct reader_config *reader; /* Attach */
	struct config config;         /* Reload */
	json_t *changes[CHANGES];
};

static struct chore *chore_of(struct task *task)
{
	return container_of(task, struct chore, task);
}

static void cancel_chore(struct call *call)
{
	struct chore *chore = call->state;

	chore->cancelled = true;
}

static void start_chore(struct call *call, void (*work)(struct task *), void (*done)(struct task *))
{
	struct chore *chore = malloc(sizeof(*chore));

	if (!chore) {
		call_refuse(call, FAULT_NO_MEMORY, "out of memory");
		return;
	}
	*chore = (struct chore){ .task = { .work = work, .done = done }, .call = call };
	call->state = chore;
	call->cancel = cancel_chore;
	workers_run(call->service->workers, LANE_FILES, &chore->task);
}

static bool may_apply(struct chore *chore)
{
	if (chore->cancelled)
		chore->result = problem_set(&chore->failure.message, "it was cancelled");
	return chore->result == 0;
}

static void end_chore(struct chore *chore, json_t *reply)
{
	chore->failure.fault = chore->result == -ENOMEM ? FAULT_NO_MEMORY : FAULT_ARGUMENT;
	if (chore->result < 0) {
		json_decref(reply);
		call_fail(chore->call, &chore->failure);
	} else {
		call_reply(chore->call, reply);
	}
	free(chore);
}

int call_settings(const struct call *call, struct section *section, struct problem *problem)
{
	json_t *settings = json_object_get(call->parameters, "settings"), *value;
	const char *key;

	json_object_foreach(settings, key, value)
		if (section_add(section, key, json_string_value(value), 0, problem) < 0)
			return -EINVAL;
	return 0;
}

static void read_section(struct task *task)
{
	struct chore *chore = chore_of(task);
	struct problem *problem = &chore->failure.message;
	struct section section = { .name = call_text(chore->call, "name") };

	chore->result = call_settings(chore->call, &section, problem);
	if (chore->result == 0)
		chore->result = reader_config_new(&chore->reader, &section, problem);
}

static void attach(struct task *task)
{
	struct chore *chore = chore_of(task);

	if (may_apply(chore))
		chore->result = fleet_attach(chore->call->service->fleet, chore->reader,
					     &chore->failure.message);
	else
		reader_config_free(chore->reader);
	end_chore(chore, json_object());
}

void method_attach(struct call *call)
{
	start_chore(call, read_section, attach);
}

void method_detach(struct call *call)
{
	struct reader *reader = call_reader(call, "name");

	if (!reader)
		return;
	fleet_detach(call->service->fleet, reader, "detached");
	call_reply(call, json_object());
}

static void read_files(struct task *task)
{
	struct chore *chore = chore_of(task);

	chore->result = config_load(&chore->config, chore->call->service->config_path,
				    &chore->failure.message);
}

static void note_change(enum change change, const char *name, void *context)
{
	struct chore *chore = context;

	json_array_append_new(chore->changes[change], json_string(name));
}

static void reload(struct task *task)
{
	struct chore *chore = chore_of(task);
	struct service *service = chore->call->service;
	json_t **changes = chore->changes;

	for (int change = 0; change < CHANGES; change++)
		changes[change] = json_array();
	if (may_apply(chore))
		chore->result = fleet_apply(service->fleet, &chore->config, note_change, chore,
					    &chore->failure.message);
	if (chore->result < 0) {
		log_line("the configuration was not reloaded: %s", chore->failure.message.text);
	} else {
		log_line("the configuration was reloaded: %zu added, %zu changed, %zu removed",
			 json_array_size(changes[CHANGE_ADDED]),
			 json_array_size(changes[CHANGE_CHANGED]),
			 json_array_size(changes[CHANGE_REMOVED]));
		service->reconfigure(service, &chore->config.daemon);
	}
	config_deinit(&chore->config);
	end_chore(chore, json_pack("{s:o, s:o, s:o}", "added", changes[CHANGE_ADDED], "changed",
				   changes[CHANGE_CHANGED], "removed", changes[CHANGE_REMOVED]));
}

void method_reload(struct call *call)
{
	start_chore(call, read_files, reload);
}
