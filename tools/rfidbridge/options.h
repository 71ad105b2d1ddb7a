#pragma once

#include <limits.h>

#include "base/problem.h"
#include "query.h"

#define SITE_MAX 64

enum command {
	COMMAND_RECORD,
	COMMAND_HISTORY,
	COMMAND_HELP,
	COMMAND_VERSION,
};

enum format {
	FORMAT_TABLE,
	FORMAT_JSON,
	FORMAT_CSV,
};

/* 0 is no limit. */
struct limits {
	int64_t age_us;
	int64_t size;
};

struct mqtt_options {
	char host[256]; /* "" if nothing is forwarded */
	int port;
	bool tls;
	char site[SITE_MAX + 1];
	const char *user, *password_file;
	const char *ca_file, *cert_file, *key_file;
	int64_t resend_us;
};

struct options {
	enum command command;
	const char *database;
	struct limits limits;
	struct mqtt_options mqtt;
	struct query query;
	enum format format;
};

/* words ends with NULL. Returns 0, or -EINVAL and what is wrong with the usage. */
int options_parse(struct options *options, char **words, struct problem *problem);
void options_print_help(void);
