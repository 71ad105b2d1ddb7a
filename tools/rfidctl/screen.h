/* Cells of text on a terminal, through ncurses. What does not fit is cut, and never wraps. */
#pragma once

#include "output.h"

#define GRAPH_LEVELS 8
#define REST (-1) /* as a width: up to the right edge */

/* Where the next cell goes. */
struct pen {
	int row, column;
};

/* Complains if it fails. */
bool screen_open(void);
void screen_close(void);

/* Each moves the pen past the cell and a gap. */
void draw_text(struct pen *pen, int width, enum style style, const char *text);
PRINTF(4) void draw_format(struct pen *pen, int width, enum style style, const char *format, ...);
/* Keeps the end of what is too long, since IDs differ there. */
void draw_id(struct pen *pen, int width, const char *id);
/* A column for each level, from 0 for nothing to GRAPH_LEVELS. */
void draw_graph(struct pen *pen, int width, enum style style, const unsigned char *levels);

/* Makes a row that has been drawn stand out, over its whole width. */
void highlight_row(int row, bool strongly);
