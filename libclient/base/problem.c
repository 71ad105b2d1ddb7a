#include "base/problem.h"

#include <errno.h>
#include <stdio.h>

#include "base/text.h"

int problem_set_va(struct problem *problem, const char *format, va_list arguments)
{
	struct problem fresh;

	vsnprintf(fresh.text, sizeof(fresh.text), format, arguments);
	text_make_printable(fresh.text);
	*problem = fresh;
	return -EINVAL;
}

int problem_set(struct problem *problem, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	problem_set_va(problem, format, arguments);
	va_end(arguments);
	return -EINVAL;
}
