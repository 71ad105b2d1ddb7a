#include "top.h"

#include <curses.h>
#include <limits.h>
#include <poll.h>

#include "base/clock.h"
#include "screen.h"

#define FRAME_MS 100
/* On a large line, top leaves the daemon alone for so many times as long as the lists took. */
#define REST_FACTOR 10

/* Returns false to quit. */
static bool take_key(struct view *view, int key)
{
	int *first = &view->first[view->focus], page = view->height[view->focus];
	const struct {
		int key, first;
	} moves[] = {
		{ KEY_UP, *first - 1 },
		{ KEY_DOWN, *first + 1 },
		{ KEY_PPAGE, *first - page },
		{ KEY_NPAGE, *first + page },
		{ KEY_HOME, 0 },
		{ KEY_END, INT_MAX / 2 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(moves); i++)
		if (key == moves[i].key)
			*first = moves[i].first;
	if (key == '\t')
		view->focus = (view->focus + 1) % PANES;
	if (key == '\f')
		clearok(curscr, true);
	return key != 'q' && key != 'Q';
}

/* The next key, or ERR after a frame's time. A terminal that has gone away quits. */
static int await_key(void)
{
	struct pollfd input = { .fd = STDIN_FILENO, .events = POLLIN };
	int key = getch();

	if (key != ERR)
		return key;
	poll(&input, 1, FRAME_MS);
	return input.revents & (POLLHUP | POLLERR | POLLNVAL) ? 'q' : getch();
}

static void show_until_quit(struct model *model)
{
	struct view view = { 0 };
	int64_t rested_ns = 0;
	bool stale = true;

	do {
		stale |= model_take_events(model);

		int64_t now_ns = monotonic_ns();

		if (now_ns >= rested_ns && (stale || now_ns - model->sampled_ns >= NS_PER_S)) {
			model_refresh(model);
			rested_ns = now_ns + (monotonic_ns() - now_ns) * REST_FACTOR;
			stale = false;
		}
		view_draw(&view, model);
	} while (take_key(&view, await_key()));
}

static int top(const struct request *request)
{
	struct model model = { 0 };

	if (request->json || !isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
		return usage_error(request->verb,
				   "top needs a terminal; scripts use list, tags and watch");
	if (!screen_open())
		return STATUS_FAILED;
	show_until_quit(&model);
	screen_close();
	model_deinit(&model);
	return STATUS_DONE;
}

const struct verb top_verbs[] = {
	{
		.name = "top",
		.words = "",
		.summary = "Show the readers, the tags present and the latest events, live",
		.details = "Tab picks a pane, the arrow and page keys scroll it, and q quits. "
			   "ERRORS counts\n"
			   "damaged frames and timeouts. It carries on when the daemon restarts.",
		.example = "",
		.run = top,
	},
	{ 0 },
};
