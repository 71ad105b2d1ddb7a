/* A sentence for a person, which goes with a negative errno value. */
#pragma once

#include "base/macros.h"

struct problem {
	char text[512];
};

/* Sets the sentence and returns -EINVAL. The arguments may include the present sentence. */
PRINTF(2) int problem_set(struct problem *problem, const char *format, ...);
