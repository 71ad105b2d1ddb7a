#include "reader/fleet.h"

#include <errno.h>

#include "base/text.h"

void fleet_init(struct fleet *fleet, struct publisher *publisher, struct roster *roster,
		struct link *(*new_link)(struct fleet *, struct bus *))
{
	*fleet = (struct fleet){ .publisher = publisher, .roster = roster, .new_link = new_link };
	list_init(&fleet->readers);
}

void fleet_deinit(struct fleet *fleet)
{
	list_for_each(struct reader, reader, &fleet->readers, link)
		fleet_detach(fleet, reader, NULL);
}

struct reader *fleet_find(struct fleet *fleet, const char *name, struct problem *problem)
{
	struct suggestion suggestion = { .typed = name };

	list_for_each(struct reader, reader, &fleet->readers, link)
		if (strcmp(reader->config->name, name) == 0)
			return reader;
	if (!problem)
		return NULL;
	list_for_each(struct reader, reader, &fleet->readers, link)
		suggestion_offer(&suggestion, reader->config->name);
	if (suggestion.nearest)
		problem_set(problem, "there is no reader \"%.70s\"; did you mean %s?", name,
			    suggestion.nearest);
	else
		problem_set(problem, "there is no reader \"%.70s\", nor any other", name);
	return NULL;
}

struct reader *fleet_after(struct fleet *fleet, const char *name)
{
	list_for_each(struct reader, reader, &fleet->readers, link)
		if (strverscmp(reader->config->name, name) > 0)
			return reader;
	return NULL;
}

static void free_if_empty(struct bus *bus)
{
	if (bus && list_empty(&bus->stations))
		bus_free(bus);
}

static struct bus *bus_for(struct fleet *fleet, const struct reader_config *config)
{
	list_for_each(struct reader, reader, &fleet->readers, link)
		if (endpoint_same_place(&reader->config->endpoint, &config->endpoint))
			return reader->device.station.bus;

	struct bus *bus = bus_new(config->driver, &config->endpoint, fleet->publisher->timers);

	if (bus && !(bus->link = fleet->new_link(fleet, bus))) {
		bus_free(bus);
		return NULL;
	}
	return bus;
}

static int add(struct fleet *fleet, struct reader_config *config, struct problem *problem)
{
	struct bus *bus = bus_for(fleet, config);
	struct reader *reader =
		bus ? reader_new(config, bus, fleet->roster, fleet->publisher) : NULL;
	struct list *before = &fleet->readers;

	if (!reader) {
		problem_set(problem, "out of memory for reader %s", config->name);
		free_if_empty(bus);
		reader_config_free(config);
		return -ENOMEM;
	}
	while (before->previous != &fleet->readers &&
	       strverscmp(container_of(before->previous, struct reader, link)->config->name,
			  config->name) > 0)
		before = before->previous;
	list_append(before, &reader->link);
	fleet->count++;
	return 0;
}

int fleet_attach(struct fleet *fleet, struct reader_config *config, struct problem *problem)
{
	int result = 0;

	if (fleet->count >= READERS_MAX)
		result = problem_set(problem, "there can be at most %d readers", READERS_MAX);
	list_for_each(struct reader, reader, &fleet->readers, link)
		if (result == 0)
			result = reader_config_check_pair(config, reader->config, problem);
	if (result == 0)
		return add(fleet, config, problem);
	reader_config_free(config);
	return result;
}

void fleet_detach(struct fleet *fleet, struct reader *reader, const char *reason)
{
	struct bus *bus = reader->device.station.bus;

	reader_free(reader, reason);
	free_if_empty(bus);
	fleet->count--;
}

static struct reader_config *find_section(struct config *config, const char *name)
{
	list_for_each(struct reader_config, section, &config->readers, link)
		if (strcmp(section->name, name) == 0)
			return section;
	return NULL;
}

/* A section takes the place of an attached reader of its name, but must get along with the others.
 */
static int check_against_attached(struct fleet *fleet, struct config *config,
				  struct problem *problem)
{
	list_for_each(struct reader, reader, &fleet->readers, link) {
		if (reader->config->origin || find_section(config, reader->config->name))
			continue;
		list_for_each(struct reader_config, section, &config->readers, link)
			if (reader_config_check_pair(section, reader->config, problem) < 0)
				return problem_set(problem, "%s: %s", section->origin,
						   problem->text);
	}
	return 0;
}

static void keep_running(struct reader *reader, struct reader_config *section)
{
	free(reader->config->origin);
	reader->config->origin = section->origin;
	section->origin = NULL;
	reader_config_free(section);
}

int fleet_apply(struct fleet *fleet, struct config *config,
		void (*note)(enum change change, const char *name, void *context), void *context,
		struct problem *problem)
{
	int result = check_against_attached(fleet, config, problem);

	if (result < 0)
		return result;
	list_for_each(struct reader_config, section, &config->readers, link)
		if (note && !fleet_find(fleet, section->name, NULL))
			note(CHANGE_ADDED, section->name, context);
	list_for_each(struct reader, reader, &fleet->readers, link) {
		struct reader_config *section = find_section(config, reader->config->name);

		if (section && reader_config_equal(section, reader->config)) {
			keep_running(reader, section);
		} else if (section || reader->config->origin) {
			if (note)
				note(section ? CHANGE_CHANGED : CHANGE_REMOVED,
				     reader->config->name, context);
			fleet_detach(fleet, reader, section ? "reconfigured" : "detached");
		}
	}
	list_for_each(struct reader_config, section, &config->readers, link)
		if (add(fleet, section, problem) < 0)
			result = -ENOMEM;
	return result;
}
