/*
 * CSV that is safe to open in a spreadsheet: RFC 4180's quoting, UTF-8, and one line for each row.
 * Errors in writing are left in the file, for ferror().
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Set file, and zero the rest. */
struct csv {
	FILE *file;
	bool in_row;
};

/*
 * Writes a quoted cell, or an empty one for "" and NULL. What would start a formula gets a ' in
 * front, and control characters and bytes that are not UTF-8 become '?'.
 */
void csv_text(struct csv *csv, const char *text);
void csv_number(struct csv *csv, int64_t number);
void csv_end_row(struct csv *csv);
