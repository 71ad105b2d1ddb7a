#include "outside.h"

#include <stdio.h>
#include <string.h>

#include "base/textfile.h"
#include "checks.h"

const char *outside_config;

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names
int __wrap_textfile_read(struct textfile *file, const char *path, struct problem *problem)
{
	const char *text = strcmp(path, OUTSIDE_PASSWORD_PATH) == 0 ? OUTSIDE_PASSWORD "\n"
			   : strcmp(path, OUTSIDE_CONFIG_PATH) == 0 ? outside_config
								    : NULL;

	*file = (struct textfile){ 0 };
	if (!text)
		return problem_set(problem, "%s: there is no such file", path);
	return textfile_init(file, path, text, strlen(text), problem);
}

/* The line is still made, so that the sanitizers see its arguments. */
PRINTF(1) void __wrap_log_line(const char *format, ...)
{
	struct problem line;
	va_list arguments;

	va_start(arguments, format);
	problem_set_va(&line, format, arguments);
	va_end(arguments);
	if (getenv("STAGE_TRACE"))
		fprintf(stderr, "log: %s\n", line.text);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
