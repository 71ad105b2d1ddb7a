#pragma once

#include "options.h"

/* Records, and forwards, until SIGTERM or SIGINT. Returns 0, or an error and a problem. */
int recorder_run(const struct options *options, struct problem *problem);
