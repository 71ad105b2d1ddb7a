#include "screen.h"

#define NCURSES_WIDECHAR 1
#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <string.h>
#include <term.h>
#include <wchar.h>

#define GAP 1
#define ESCAPE_DELAY_MS 50

static const struct {
	attr_t attributes;
	short colour;
} looks[] = {
	[STYLE_PLAIN] = { A_NORMAL, -1 },
	[STYLE_HEADING] = { A_BOLD, -1 },
	[STYLE_GOOD] = { A_NORMAL, COLOR_GREEN },
	[STYLE_BAD] = { A_BOLD, COLOR_RED },
	[STYLE_NOTICE] = { A_NORMAL, COLOR_YELLOW },
	[STYLE_GRAPH] = { A_NORMAL, COLOR_CYAN },
};

static const struct glyphs {
	const wchar_t *levels;
	wchar_t ellipsis;
} unicode = { L" ▁▂▃▄▅▆▇█", L'…' }, ascii = { L" _.-:=+*#", L'~' }, *glyphs;

static SCREEN *terminal;
static bool coloured;

static bool can_move_cursor(void)
{
	int error;

	if (setupterm(NULL, STDOUT_FILENO, &error) != OK)
		return false;

	bool can = cursor_address;

	del_curterm(cur_term);
	return can;
}

bool screen_open(void)
{
	/* Here it is the terminal's character set that counts. */
	setlocale(LC_CTYPE, "");
	glyphs = strcmp(nl_langinfo(CODESET), "UTF-8") == 0 ? &unicode : &ascii;
	terminal = can_move_cursor() ? newterm(NULL, stdout, stdin) : NULL;
	if (!terminal) {
		complain("this terminal cannot show top; set TERM to its type, such as xterm");
		return false;
	}
	cbreak();
	noecho();
	curs_set(0);
	keypad(stdscr, true);
	nodelay(stdscr, true);
	set_escdelay(ESCAPE_DELAY_MS);
	coloured = output_is_coloured() && has_colors() && start_color() == OK &&
		   use_default_colors() == OK;
	for (short style = 1; coloured && style < (short)ARRAY_SIZE(looks); style++)
		init_pair(style, looks[style].colour, -1);
	return true;
}

void screen_close(void)
{
	endwin();
	delscreen(terminal);
	terminal = NULL;
}

/* Starts a cell, and returns how many of its columns are on the screen. */
static int begin_cell(struct pen *pen, int width, enum style style)
{
	int room = move(pen->row, pen->column) == OK ? COLS - pen->column : 0;

	attr_set(looks[style].attributes, coloured ? (short)style : 0, NULL);
	pen->column += (width == REST ? room : width) + GAP;
	return width == REST ? room : MIN(width, room);
}

/* Takes the next character, with '?' for what the terminal must not get. */
static wchar_t take_character(const char **text)
{
	mbstate_t state = { 0 };
	wchar_t character;
	ssize_t length = (ssize_t)mbrtowc(&character, *text, strlen(*text), &state);

	*text += MAX(length, 1);
	return length > 0 && wcwidth(character) > 0 ? character : L'?';
}

static void put(wchar_t character)
{
	addnwstr(&character, 1);
}

static void put_text(const char *text, int room)
{
	while (*text && room > 0) {
		wchar_t character = take_character(&text);

		room -= wcwidth(character);
		put(room < 0 || (room == 0 && *text) ? glyphs->ellipsis : character);
	}
}

void draw_text(struct pen *pen, int width, enum style style, const char *text)
{
	put_text(text, begin_cell(pen, width, style));
}

void draw_format(struct pen *pen, int width, enum style style, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);

	char *text = text_format_list(format, arguments);

	va_end(arguments);
	draw_text(pen, width, style, text);
	free(text);
}

void draw_id(struct pen *pen, int width, const char *id)
{
	int room = begin_cell(pen, width, STYLE_PLAIN), length = (int)strlen(id);

	if (room > 0 && length > room) {
		put(glyphs->ellipsis);
		id += length - --room;
	}
	put_text(id, room);
}

void draw_graph(struct pen *pen, int width, enum style style, const unsigned char *levels)
{
	for (int i = 0, room = begin_cell(pen, width, style); i < room; i++)
		put(glyphs->levels[MIN(levels[i], GRAPH_LEVELS)]);
}

void highlight_row(int row, bool strongly)
{
	mvchgat(row, 0, -1, strongly ? A_REVERSE | A_BOLD : A_REVERSE,
		coloured && strongly ? STYLE_GRAPH : 0, NULL);
}
