/* A reader's section, checked and understood. */
#pragma once

#include "base/list.h"
#include "config/section.h"
#include "drivers/driver.h"
#include "link/endpoint.h"

struct reader_config {
	struct list link;
	char name[RFIDD_NAME_MAX + 1];
	char *origin; /* "FILE:LINE"; NULL if it does not come from a file */
	const struct driver *driver;
	const struct field *key_table;
	struct endpoint endpoint;
	struct device_config device; /* its keys hold every key's value */
	uint32_t poll_ms;
	bool report_all;
};

int reader_config_new(struct reader_config **config, const struct section *section,
		      struct problem *problem);
void reader_config_free(struct reader_config *config);

/* Whether a reader with one may run on unchanged with the other. */
bool reader_config_equal(const struct reader_config *a, const struct reader_config *b);
/* Fails if a newcomer cannot run beside an existing reader. */
int reader_config_check_pair(const struct reader_config *newcomer,
			     const struct reader_config *existing, struct problem *problem);
