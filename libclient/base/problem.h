/* A sentence for a person, which goes with a negative errno value. */
#pragma once

#include <stdarg.h>

#include "base/macros.h"

struct problem {
	char text[512];
};

/* Sets the sentence and returns -EINVAL. The arguments may include the present sentence. */
PRINTF(2) int problem_set(struct problem *problem, const char *format, ...);
PRINTF_VA(2) int problem_set_va(struct problem *problem, const char *format, va_list arguments);
