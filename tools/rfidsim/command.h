/* The command language, one line at a time. */
#pragma once

#include "keys.h"
#include "reader.h"

#define LINE_SIZE (32 << 10)
#define LINE_TOO_LONG "the line is too long; the limit is 32 KiB"
#define COUNT_MAX 1000000000

struct call {
	struct world *world;
	struct reader *reader; /* for a command whose first argument is READER */
	char *words[WORDS_MAX + 1];
	char **arguments; /* after the command's name and any READER; they end with NULL */
	char line[LINE_SIZE];

	char result[KEY_TEXT_SIZE];
	struct problem problem;
	/* What the command asks of whoever runs it. */
	enum {
		FLOW_ON,
		FLOW_SLEEP,
		FLOW_REPEAT,
		FLOW_END,
		FLOW_QUIT
	} flow;
	int64_t amount; /* milliseconds to sleep, or rounds to repeat (0 for ever) */
};

/* Runs a line that has no comment and is not empty. */
int command_run(struct call *call, struct world *world, const char *line);
void command_list(FILE *out);

/* In reader_commands.c. */
int command_reader(struct call *call);
int command_plug(struct call *call);
int command_unplug(struct call *call);
int command_power(struct call *call);
int command_reset(struct call *call);
int command_input(struct call *call);
int command_set(struct call *call);
int command_get(struct call *call);
int command_fault(struct call *call);
int command_send(struct call *call);

/* In tag_commands.c. */
int command_enter(struct call *call);
int command_leave(struct call *call);
int command_miss(struct call *call);
int command_tag(struct call *call);
int command_memory(struct call *call);
