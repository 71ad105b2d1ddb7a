/* Records on standard output. */
#pragma once

#include <stdio.h>

#include "batch.h"
#include "options.h"

#define TABLE_COLUMNS 6

/* Set format, and zero the rest. */
struct printer {
	enum format format;
	bool begun;
	size_t widths[TABLE_COLUMNS]; /* later batches can only widen them */
};

void print_batch(struct printer *printer, const struct batch *batch);
