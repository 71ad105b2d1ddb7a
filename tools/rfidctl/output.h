/* Text that came from a user, the daemon or a device is printed only through these functions. */
#pragma once

#include <jansson.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/macros.h"

/* output.c */

enum style {
	STYLE_PLAIN,
	STYLE_HEADING,
	STYLE_GOOD,
	STYLE_BAD,
	STYLE_NOTICE,
	STYLE_GRAPH,
};

void output_init(void);
bool output_is_coloured(void);
/* Returns whether all output so far was written, and complains once if not. */
bool output_flush(void);

/* Ends the program if memory is NULL. */
void *checked(void *memory) __attribute__((returns_nonnull));

/* The caller frees the text. */
PRINTF(1) char *text_format(const char *format, ...);
PRINTF_VA(1) char *text_format_list(const char *format, va_list arguments);

/* One line on standard error. */
PRINTF(1) void complain(const char *format, ...);
PRINTF_VA(1) void complain_list(const char *format, va_list arguments);
/* One line on standard output. */
PRINTF(1) void print_line(const char *format, ...);
/* Ends a line that has reached the margin. On a terminal, further lines start at that margin. */
void print_wrapped(const char *text, size_t margin);
void print_json(const json_t *json);

/* The style of a state or an event's kind. */
enum style style_of(const char *word);
/* Prints text, and then spaces up to the width. */
void print_padded(const char *text, enum style style, size_t width);
/* How many columns print_padded() needs for it. */
size_t text_width(const char *text);

/* A string member, or "". */
const char *text_at(const json_t *object, const char *key);
bool text_at_is(const json_t *object, const char *key, const char *text);
/* An integer member, or 0. */
int64_t number_at(const json_t *object, const char *key);
/* One of the counters of a reader from ListReaders. */
int64_t counter_of(const json_t *reader, const char *counter);

/* table.c */

struct column {
	const char *key; /* NULL ends a list of columns */
	const char *heading;
	bool styled;
};

/* Prints an array of objects under headings, leaving out each column that is empty. */
void print_table(const struct column *columns, const json_t *rows, size_t indent);
/* Prints a line of JSON for each row, or the table, or for no rows the sentence. */
void print_rows(bool as_json, const struct column *columns, const json_t *rows,
		const char *if_none);
/* Prints an object of any shape, with a line for each member. */
void print_members(const json_t *object, size_t indent);
