/* The command table, and the ways in which its rows are run. */
#pragma once

#include "drivers/omron-v720/state.h"

enum v720_trait {
	V720_SLOW = 1 << 0,        /* it talks to a tag or writes the EEPROM */
	V720_AFTER_RESET = 1 << 1, /* a setting that comes into force with the next reset */
	V720_FILTER = 1 << 2,      /* the family code or the application ID */
	V720_IN_ANY_SERIES = 1 << 3,
};

/* A row's detail. Without one its fields alone lay out the command and the response. */
struct v720_method {
	void (*begin)(struct device *device, struct job *job);
	void (*answered)(struct device *device, struct job *job, const struct v720_reply *reply);
	void (*silent)(struct device *device, struct job *job);
};

/* The tag number settings (5-7), by the number of tags that each allows. */
extern const struct choice v720_tag_counts[];
extern const struct command v720_commands[];

/* access.c */
extern const struct v720_method v720_access_method, v720_polling_check_method;
int v720_check_transfer(const struct values *arguments, struct problem *problem);
int v720_check_pages(const struct values *arguments, struct problem *problem);

/* calls.c */
extern const struct v720_method v720_memory_check_method, v720_polling_end_method, v720_stop_method,
	v720_reset_method, v720_terminals_method, v720_acknowledge_method, v720_offline_method;
void v720_call(struct device *device, struct job *job);
/* Adds the result of that name. */
void v720_add_result(struct job *job, const char *name, int64_t number);
