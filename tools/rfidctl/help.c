#include <stdarg.h>
#include <stdio.h>

#include "output.h"
#include "rfidctl.h"

#define OPTION_WIDTH 20

static void print_options(unsigned options)
{
	puts("\nOptions:");
	for (unsigned option = 0; option < OPTIONS; option++) {
		const struct option_info *info = &option_table[option];

		if (!(options & 1U << option))
			continue;

		int width = printf("  --%s %s", info->name, info->value ? info->value : "");

		printf("%*s %s\n", MAX(OPTION_WIDTH - width, 0), "", info->help);
	}
}

static void print_usage(FILE *file, const struct verb *verb)
{
	if (!verb) {
		fputs("Usage: rfidctl VERB [ARGUMENTS] [OPTIONS]\n", file);
		return;
	}
	fprintf(file, "Usage: rfidctl %s%s%s%s\n", verb->name, *verb->words ? " " : "", verb->words,
		verb->options ? " [OPTIONS]" : "");
}

void print_overview(const struct verb *const *groups)
{
	print_usage(stdout, NULL);
	puts("\nWatches and commands the RFID readers of rfidd.");
	for (bool after_lone = false; *groups; groups++) {
		bool lone = !(*groups)[1].name;

		if (!lone || !after_lone)
			putchar('\n');
		after_lone = lone;
		for (const struct verb *verb = *groups; verb->name; verb++)
			printf("  %-10s %s\n", verb->name, verb->summary);
	}
	print_options(EVERY_VERB_TAKES);
	puts("\nRFIDD_DIR names the daemon's run-time folder, /run/rfidd by default.\n"
	     "Exit status: 0 done, 1 failed, 2 wrong usage.");
}

void print_verb_help(const struct verb *verb)
{
	print_usage(stdout, verb);
	printf("\n%s.\n", verb->summary);
	if (verb->details)
		puts(verb->details);
	print_options(verb->options | TAKES(JSON));
	printf("\nExample:\n  rfidctl %s%s%s\n", verb->name, *verb->example ? " " : "",
	       verb->example);
}

int usage_error(const struct verb *verb, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	complain_list(format, arguments);
	va_end(arguments);
	print_usage(stderr, verb);
	fprintf(stderr, "For more: rfidctl %s%s--help\n", verb ? verb->name : "", verb ? " " : "");
	return STATUS_USAGE;
}
