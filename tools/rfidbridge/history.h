#pragma once

#include "options.h"

/* Prints the records that match, in the order of recording. Returns 0, or an error and a problem.
 */
int history_run(const struct options *options, struct problem *problem);
