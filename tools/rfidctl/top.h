/* rfidctl top: top_model.c keeps what is shown, top_view.c lays it out, and top.c runs both. */
#pragma once

#include "event_text.h"
#include "rfidctl.h"

#define RATES_MAX 60
#define RECENT_MAX 200

struct recent_event {
	enum rfidd_event_kind kind;
	int64_t time_ns;
	char reader[RFIDD_NAME_MAX + 1];
	char *details;
};

/* Zeroed is empty. */
struct model {
	struct rfidd_events *events; /* NULL until there is a ring */
	char trouble[128];           /* why the daemon cannot be asked, or "" */
	json_t *readers, *tags;      /* as the daemon lists them */
	json_t *last_tags;           /* an ID for each reader's name */
	json_t *trends;              /* for each name: its sightings and its rates, oldest first */
	int64_t sampled_ns;
	struct recent_event recent[RECENT_MAX];
	size_t recent_count; /* of all time */
};

void model_deinit(struct model *model);
/* Returns whether any came that changes the lists. */
bool model_take_events(struct model *model);
/* Asks the daemon for the lists, and once a second works out the rates. */
void model_refresh(struct model *model);
/* Sightings a second. */
const json_t *model_rates(const struct model *model, const char *reader);
/* Age 0 is the latest. */
const struct recent_event *model_recent(const struct model *model, size_t age);

enum pane {
	PANE_READERS,
	PANE_TAGS,
	PANE_EVENTS,
	PANES
};

struct view {
	enum pane focus;
	int first[PANES];  /* the row at the top; drawing brings it into range */
	int height[PANES]; /* as last drawn */
};

void view_draw(struct view *view, const struct model *model);
