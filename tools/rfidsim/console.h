/* Commands from standard input, each answered with one line on standard output. */
#pragma once

#include "command.h"

struct console {
	struct world *world;
	struct watch watch;
	struct timer timer;
	bool sleeping, ended;
	const char *refusal; /* why the present line will not be run, or NULL */
	size_t length;
	char input[LINE_SIZE];
	struct call call;
};

void console_start(struct console *console, struct world *world);
