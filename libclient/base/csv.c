#include "base/csv.h"

#include <inttypes.h>
#include <string.h>

#include "base/macros.h"
#include "base/text.h"

static void begin_cell(struct csv *csv)
{
	if (csv->in_row)
		fputc(',', csv->file);
	csv->in_row = true;
}

static bool starts_formula(const char *text)
{
	/* Japanese spreadsheets take the full-width signs too. */
	static const char *const signs[] = { "=",      "+",      "-",      "@",
					     "\uff1d", "\uff0b", "\uff0d", "\uff20" };

	text += strspn(text, " \"");
	for (size_t i = 0; i < ARRAY_SIZE(signs); i++)
		if (strncmp(text, signs[i], strlen(signs[i])) == 0)
			return true;
	return false;
}

void csv_text(struct csv *csv, const char *text)
{
	begin_cell(csv);
	if (!text || !*text)
		return;
	fputc('"', csv->file);
	for (const char *at = text; *at;) {
		size_t length = text_printable_length(at);

		/* Where the list separator is ';', a cell starts after one, quoted or not. */
		if ((at == text || at[-1] == ';') && starts_formula(at))
			fputc('\'', csv->file);
		if (*at == '"')
			fputc('"', csv->file);
		if (length > 0)
			fwrite(at, 1, length, csv->file);
		else
			fputc('?', csv->file);
		at += MAX(length, 1);
	}
	fputc('"', csv->file);
}

void csv_number(struct csv *csv, int64_t number)
{
	begin_cell(csv);
	fprintf(csv->file, "%" PRId64, number);
}

void csv_end_row(struct csv *csv)
{
	fputc('\n', csv->file);
	csv->in_row = false;
}
