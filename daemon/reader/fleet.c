#include "reader/fleet.h"

#include <errno.h>

#include "base/text.h"
#include "hotplug/detector.h"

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

/* Without a port, the bus has no link and never opens. */
static struct bus *new_bus(struct fleet *fleet, const struct reader_config *config)
{
	struct bus *bus = bus_new(config->driver, &config->endpoint, fleet->publisher->timers);

	if (bus && reader_config_has_port(config) && !(bus->link = fleet->new_link(fleet, bus))) {
		bus_free(bus);
		return NULL;
	}
	return bus;
}

/* Only readers whose sections leave nothing open share a bus. */
static struct bus *bus_for(struct fleet *fleet, const struct reader_config *config)
{
	list_for_each(struct reader, reader, &fleet->readers, link)
		if (reader_config_has_port(config) && !reader->config->base &&
		    endpoint_same_place(&reader->config->endpoint, &config->endpoint))
			return reader->device.station.bus;
	return new_bus(fleet, config);
}

struct reader *fleet_holder(struct fleet *fleet, const struct endpoint *endpoint, dev_t tty)
{
	list_for_each(struct reader, reader, &fleet->readers, link)
		if (endpoint_same_place(&reader->config->endpoint, endpoint) ||
		    (tty && reader->device.station.bus->tty == tty))
			return reader;
	return NULL;
}

static void start_detecting(struct reader *reader)
{
	if (reader->config->driver == &auto_driver && reader_config_has_port(reader->config) &&
	    !(reader->detector = detector_new(reader)))
		reader_suspend(reader, "fault", "there is no memory for a probe");
}

static void stop_detecting(struct reader *reader)
{
	detector_free(reader->detector);
	reader->detector = NULL;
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
	start_detecting(reader);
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

	stop_detecting(reader);
	reader_free(reader, reason);
	free_if_empty(bus);
	fleet->count--;
}

/* The config's bases must include the reader's section. */
static int move(struct fleet *fleet, struct reader *reader, struct reader_config *config)
{
	struct bus *old = reader->device.station.bus, *bus = new_bus(fleet, config);

	if (!bus || reader_rebind(reader, config, bus) < 0) {
		bus_free(bus);
		return -ENOMEM;
	}
	bus_free(old);
	start_detecting(reader);
	return 0;
}

int fleet_plug(struct fleet *fleet, struct reader *reader, const struct section *keys, ino_t node,
	       struct problem *problem)
{
	struct reader_config *config;
	int result = reader_config_derive(&config, reader->config, keys, problem);

	if (result < 0)
		return result;
	config->endpoint.node = node;
	list_for_each(struct reader_config, family, &config->families, link)
		family->endpoint.node = node;
	config->base = reader->config;
	if (move(fleet, reader, config) == 0)
		return 0;
	config->base = NULL;
	reader_config_free(config);
	return problem_set(problem, "out of memory");
}

void fleet_unplug(struct fleet *fleet, struct reader *reader, const char *reason,
		  const char *message)
{
	struct reader_config *config = reader->config, *section = reader_config_section(config);

	stop_detecting(reader);
	reader_suspend(reader, reason, message);
	if (config == section || move(fleet, reader, section) < 0)
		return;
	/* It has been logged, and rebinding must not make it look like a fresh start. */
	reader->offline_reason = reason;
	for (struct reader_config *base; config != section; config = base) {
		base = config->base;
		config->base = NULL;
		reader_config_free(config);
	}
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
		const struct reader_config *own = reader_config_section(reader->config);

		if (own->origin || own->from_udev || find_section(config, own->name))
			continue;
		list_for_each(struct reader_config, section, &config->readers, link)
			if (reader_config_check_pair(section, reader->config, problem) < 0)
				return problem_set(problem, "%s: %s", section->origin,
						   problem->text);
	}
	return 0;
}

static void keep_running(struct reader_config *own, struct reader_config *section)
{
	free(own->origin);
	own->from_udev = false;
	own->origin = section->origin;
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
		struct reader_config *own = reader_config_section(reader->config);
		struct reader_config *section = find_section(config, own->name);

		if (section && reader_config_equal(section, own)) {
			keep_running(own, section);
		} else if (section || own->origin) {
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
