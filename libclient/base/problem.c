#include "base/problem.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/text.h"

int problem_set(struct problem *problem, const char *format, ...)
{
	struct problem fresh;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(fresh.text, sizeof(fresh.text), format, arguments);
	va_end(arguments);
	text_make_printable(fresh.text);
	*problem = fresh;
	return -EINVAL;
}
