#include "config/reader_config.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>

#include "base/text.h"
#include "config/keys.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
#define DATA_ADDRESS_MAX 0xffff

/* Names end up in paths, topics and shell commands, so they are kept plain. */
static int take_name(struct reader_config *config, const char *name, struct problem *problem)
{
	if (isalnum((unsigned char)*name) && !name[strspn(name, NAME_CHARACTERS)] &&
	    text_copy(config->name, sizeof(config->name), name))
		return 0;
	return problem_set(
		problem,
		"\"%.70s\" cannot be a reader's name; use 1 to %d ASCII letters, digits, '.', "
		"'-' and '_', starting with a letter or digit",
		name, RFIDD_NAME_MAX);
}

static int take_driver(struct reader_config *config, const struct section *section,
		       struct problem *problem)
{
	const struct entry *entry = section_find(section, "driver");
	struct suggestion suggestion = { .typed = "driver" };

	if (entry) {
		config->driver = driver_find(entry->value, problem);
		return config->driver ? 0 : section_blame(section, "driver", problem);
	}
	for (size_t i = 0; i < section->count; i++)
		suggestion_offer(&suggestion, section->entries[i].key);
	if (suggestion.nearest && suggestion.distance <= 2) {
		problem_set(problem, "unknown key \"%.40s\"; did you mean driver?",
			    suggestion.nearest);
		return section_blame(section, suggestion.nearest, problem);
	}
	problem_set(problem, "reader %s needs a driver, as in \"driver = %s\"", config->name,
		    drivers[0]->name);
	return section_blame(section, NULL, problem);
}

static int take_port(struct reader_config *config, const char *text, struct problem *problem)
{
	const struct driver *driver = config->driver;

	if (endpoint_parse(&config->endpoint, text, driver->tcp_port, problem) < 0)
		return -EINVAL;
	if (!driver->line && config->endpoint.transport != TRANSPORT_TCP)
		return problem_set(problem, "%s has no serial port; give port as tcp://HOST",
				   driver->name);
	config->device.network = config->endpoint.transport != TRANSPORT_SERIAL;
	return 0;
}

static int take_line(struct reader_config *config, const char *text, struct problem *problem)
{
	if (!config->driver->line)
		return problem_set(problem, "%s has no serial line; remove this key",
				   config->driver->name);
	line_parse(&config->endpoint.line, config->driver->line, problem);
	return line_parse(&config->endpoint.line, text, problem);
}

static int take_data(struct reader_config *config, const char *text, struct problem *problem)
{
	char copy[64], *rest = copy;
	int64_t address, length;

	text_copy(copy, sizeof(copy), text);

	char *first = strsep(&rest, ":");

	if (!rest || !text_to_number(text_trim(first), &address) ||
	    !text_to_number(text_trim(rest), &length) || address < 0 ||
	    address > DATA_ADDRESS_MAX || length < 1 || length > RFIDD_DATA_MAX)
		return problem_set(problem,
				   "data must be ADDRESS:LENGTH in bytes, with a length of 1 to "
				   "%d, as in 0:16, not \"%s\"",
				   RFIDD_DATA_MAX, text);
	config->device.data_address = (uint32_t)address;
	config->device.data_length = (uint32_t)length;
	return 0;
}

/* The keys whose text has a structure of its own, in the order in which they build on each other.
 */
static const struct {
	const char *key;
	int (*take)(struct reader_config *config, const char *text, struct problem *problem);
} structured_keys[] = { { "port", take_port }, { "line", take_line }, { "data", take_data } };

static int take_keys(struct reader_config *config, const struct section *section,
		     struct problem *problem)
{
	struct values *keys = &config->device.keys;

	if (!section_find(section, "port") && section->count == 1) {
		problem_set(problem, "reader %s needs a port, as in \"port = %s\"", config->name,
			    config->driver->line ? "/dev/ttyUSB0" : "tcp://HOST");
		return section_blame(section, NULL, problem);
	}
	if (section_parse(section, config->key_table, keys, problem) < 0)
		return -EINVAL;
	for (size_t i = 0; i < ARRAY_SIZE(structured_keys); i++) {
		const char *key = structured_keys[i].key;

		if (values_find(keys, key) &&
		    structured_keys[i].take(config, values_text(keys, key), problem) < 0)
			return section_blame(section, key, problem);
	}
	config->endpoint.line.rs485 = values_number(keys, "rs485");
	config->endpoint.line.flow_control = values_number(keys, "flow_control");
	config->device.address = (unsigned)values_number(keys, "address");
	config->device.scan = (int)values_number(keys, "scan");
	config->device.depart_ms = (uint32_t)values_number(keys, "depart_ms");
	config->poll_ms = (uint32_t)values_number(keys, "poll_ms");
	config->report_all = values_number(keys, "report");
	if (config->driver->check && config->driver->check(&config->device, problem) < 0)
		return section_blame(section, NULL, problem);
	return 0;
}

static int take_section(struct reader_config *config, const struct section *section,
			struct problem *problem)
{
	if (take_name(config, section->name, problem) < 0)
		return section_blame(section, NULL, problem);
	if (take_driver(config, section, problem) < 0)
		return -EINVAL;
	config->key_table = reader_keys(config->driver);
	if (section->file && asprintf(&config->origin, "%s:%u", section->file, section->line) < 0)
		config->origin = NULL;
	if (!config->key_table || (section->file && !config->origin))
		return problem_set(problem, "out of memory");
	return take_keys(config, section, problem);
}

int reader_config_new(struct reader_config **config, const struct section *section,
		      struct problem *problem)
{
	struct reader_config *made = calloc(1, sizeof(*made));

	if (!made) {
		problem_set(problem, "out of memory");
		return -ENOMEM;
	}
	list_init(&made->link);

	int result = take_section(made, section, problem);

	if (result < 0)
		reader_config_free(made);
	else
		*config = made;
	return result;
}

void reader_config_free(struct reader_config *config)
{
	if (!config)
		return;
	list_remove(&config->link);
	values_deinit(&config->device.keys);
	free(config->origin);
	free(config);
}

static bool agree_on(const struct reader_config *a, const struct reader_config *b,
		     const struct field *key)
{
	return value_equal(values_find(&a->device.keys, key->name),
			   values_find(&b->device.keys, key->name));
}

bool reader_config_equal(const struct reader_config *a, const struct reader_config *b)
{
	if (a->driver != b->driver)
		return false;
	fields_for_each(key, a->key_table)
		if (!agree_on(a, b, key))
			return false;
	return true;
}

/* What two readers on one port disagree on, or NULL. */
static const char *disagreement(const struct reader_config *a, const struct reader_config *b)
{
	if (a->driver != b->driver)
		return "driver";
	if (a->endpoint.transport != b->endpoint.transport)
		return "port";
	if (!line_equal(&a->endpoint.line, &b->endpoint.line))
		return "line, rs485 and flow_control";
	fields_for_each(key, a->key_table)
		if (key->per_port && !agree_on(a, b, key))
			return key->name;
	return NULL;
}

int reader_config_check_pair(const struct reader_config *newcomer,
			     const struct reader_config *existing, struct problem *problem)
{
	const char *origin = existing->origin ? existing->origin : "attached";
	const char *key;

	if (strcmp(newcomer->name, existing->name) == 0)
		return problem_set(problem,
				   "there is already a reader %s (%s); choose another name",
				   existing->name, origin);
	if (!endpoint_same_place(&newcomer->endpoint, &existing->endpoint))
		return 0;
	if (!existing->driver->stations)
		return problem_set(
			problem, "reader %s (%s) already has this port, and a %s cannot share one",
			existing->name, origin, existing->driver->name);
	if ((key = disagreement(newcomer, existing)))
		return problem_set(problem,
				   "reader %s (%s) shares this port, so both need the same %s",
				   existing->name, origin, key);
	if (newcomer->device.address == existing->device.address)
		return problem_set(
			problem,
			"reader %s (%s) already has address %u on this port; give each its own",
			existing->name, origin, existing->device.address);
	return 0;
}
