/* The daemon's command line. */
#pragma once

#define EXIT_USAGE 2

struct options {
	enum {
		TASK_SERVE,
		TASK_CHECK,
		TASK_DRIVERS,
		TASK_COMMANDS,
		TASK_REPLAY
	} task;
	const char *argument;    /* of the task */
	const char *config_path; /* NULL for the default */
};

/* Exits after --help, --version or a mistake. */
void options_parse(struct options *options, int count, char **arguments);
