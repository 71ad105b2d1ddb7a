#include "world.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "base/clock.h"
#include "config.h"
#include "field.h"
#include "support.h"

#define RECORD_VERSION 1

int world_init(struct world *world, struct problem *problem)
{
	int result = loop_init(&world->loop);

	if (result < 0)
		return problem_set(problem, "cannot start the event loop: %s", strerror(-result));
	world->start_ns = monotonic_ns();
	list_init(&world->ports);
	list_init(&world->readers);
	list_init(&world->tags);
	world_record(world, "version %d", RECORD_VERSION);
	return 0;
}

void world_deinit(struct world *world)
{
	config_remove(world);
	list_for_each(struct port, port, &world->ports, node)
		port_free(port);
	list_for_each(struct reader, reader, &world->readers, node)
		reader_free(reader);
	list_for_each(struct known_tag, tag, &world->tags, node)
		tag_free(tag);
	loop_deinit(&world->loop);
}

void world_record(struct world *world, const char *format, ...)
{
	va_list arguments;

	if (!world->record)
		return;
	fprintf(world->record, "%" PRId64 " ", monotonic_ns());
	va_start(arguments, format);
	vfprintf(world->record, format, arguments);
	va_end(arguments);
	if (fputc('\n', world->record) == EOF || fflush(world->record) == EOF) {
		say("cannot write the record, which ends here: %s", strerror(errno));
		world->record = NULL;
	}
}
