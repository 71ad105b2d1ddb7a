/* All readers, and the buses that they are on. */
#pragma once

#include "config/config.h"
#include "reader/reader.h"

struct fleet {
	struct publisher *publisher;
	struct roster *roster;
	/* Makes the link of a new bus. NULL without memory. */
	struct link *(*new_link)(struct fleet *fleet, struct bus *bus);
	struct list readers; /* in the order of their names */
	size_t count;
};

void fleet_init(struct fleet *fleet, struct publisher *publisher, struct roster *roster,
		struct link *(*new_link)(struct fleet *, struct bus *));
/* Publishes no departures: present tags stay on the roster for the next daemon. */
void fleet_deinit(struct fleet *fleet);

/* The problem, which may be NULL, suggests the nearest name. */
struct reader *fleet_find(struct fleet *fleet, const char *name, struct problem *problem);

/* The first reader whose name sorts after this one, which may be "". */
struct reader *fleet_after(struct fleet *fleet, const char *name);

/* The reader that has this place or, if tty is not 0, has that device open. Else NULL. */
struct reader *fleet_holder(struct fleet *fleet, const struct endpoint *endpoint, dev_t tty);

/* Takes over the config, even when it fails. */
int fleet_attach(struct fleet *fleet, struct reader_config *config, struct problem *problem);
/* reason completes "it was ...". */
void fleet_detach(struct fleet *fleet, struct reader *reader, const char *reason);

/* Gives a reader without a port the keys that an adapter brings. node is the port's inode. */
int fleet_plug(struct fleet *fleet, struct reader *reader, const struct section *keys, ino_t node,
	       struct problem *problem);
/* Takes back what fleet_plug() gave, if anything, and leaves the reader offline. */
void fleet_unplug(struct fleet *fleet, struct reader *reader, const char *reason,
		  const char *message);

enum change {
	CHANGE_ADDED,
	CHANGE_CHANGED,
	CHANGE_REMOVED,
	CHANGES
};

/*
 * Makes the readers that come from files those of the config, and tells note(), if any, of each
 * change. Unchanged and attached readers run on. If the config clashes with an attached one,
 * nothing changes.
 */
int fleet_apply(struct fleet *fleet, struct config *config,
		void (*note)(enum change change, const char *name, void *context), void *context,
		struct problem *problem);
