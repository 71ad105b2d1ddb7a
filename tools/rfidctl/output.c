#include "output.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

#include "base/text.h"
#include "rfidctl.h"

static bool coloured;

void output_init(void)
{
	const char *terminal = getenv("TERM"), *no_colour = getenv("NO_COLOR");

	coloured = isatty(STDOUT_FILENO) && !(no_colour && *no_colour) &&
		   !(terminal && strcmp(terminal, "dumb") == 0);
	setvbuf(stdout, NULL, _IOLBF, 0);
}

bool output_flush(void)
{
	static bool failed;

	if (!failed && (fflush(stdout) != 0 || ferror(stdout))) {
		failed = true;
		complain("cannot write the output: %s", strerror(errno));
	}
	return !failed;
}

void *checked(void *memory)
{
	if (!memory) {
		fputs("rfidctl: out of memory\n", stderr);
		exit(STATUS_FAILED);
	}
	return memory;
}

__attribute__((format(printf, 3, 0))) static void put_line(FILE *file, const char *lead,
							   const char *format, va_list arguments)
{
	char *text;

	text = checked(vasprintf(&text, format, arguments) < 0 ? NULL : text);
	fprintf(file, "%s%s\n", lead, text_make_printable(text));
	free(text);
}

void complain_list(const char *format, va_list arguments)
{
	put_line(stderr, "rfidctl: ", format, arguments);
}

void complain(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	complain_list(format, arguments);
	va_end(arguments);
}

void print_line(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	put_line(stdout, "", format, arguments);
	va_end(arguments);
}

void print_json(const json_t *json)
{
	/* As ASCII, so that no control character of a device's reaches a terminal. */
	json_dumpf(json, stdout, JSON_COMPACT | JSON_ENSURE_ASCII);
	putchar('\n');
}

enum style style_of(const char *word)
{
	static const struct {
		const char *word;
		enum style style;
	} styles[] = {
		{ "online", STYLE_GOOD }, { "arrive", STYLE_GOOD },    { "offline", STYLE_BAD },
		{ "gap", STYLE_BAD },     { "warning", STYLE_NOTICE }, { "start", STYLE_NOTICE },
	};

	for (size_t i = 0; i < ARRAY_SIZE(styles); i++)
		if (strcmp(word, styles[i].word) == 0)
			return styles[i].style;
	return STYLE_PLAIN;
}

static char *printable_copy(const char *text)
{
	return text_make_printable(checked(strdup(text)));
}

size_t text_width(const char *text)
{
	char *copy = printable_copy(text);
	mbstate_t state = { 0 };
	size_t width = 0;

	for (size_t at = 0, end = strlen(copy); at < end;) {
		wchar_t character;
		ssize_t length = (ssize_t)mbrtowc(&character, copy + at, end - at, &state);
		int columns = length > 0 ? wcwidth(character) : -1;

		width += columns < 0 ? 1 : (size_t)columns;
		at += length > 0 ? (size_t)length : 1;
	}
	free(copy);
	return width;
}

void print_padded(const char *text, enum style style, size_t width)
{
	static const char *const codes[] = {
		[STYLE_HEADING] = "1",
		[STYLE_GOOD] = "32",
		[STYLE_BAD] = "31",
		[STYLE_NOTICE] = "33",
	};
	char *copy = printable_copy(text);

	if (coloured && style != STYLE_PLAIN)
		printf("\033[%sm%s\033[0m", codes[style], copy);
	else
		fputs(copy, stdout);
	for (size_t used = text_width(copy); used < width; used++)
		putchar(' ');
	free(copy);
}

const char *text_at(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}
