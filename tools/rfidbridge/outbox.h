/* What there is to tell the broker: the bridge's state, the readers' states, and the records. */
#pragma once

#include "batch.h"
#include "broker.h"
#include "database.h"
#include "topic.h"

/* Too big for the stack. */
struct outbox {
	struct database database;
	const char *site;
	char state_topic[TOPIC_SIZE], will[SITE_MAX + 64];

	bool stale; /* the database may have more; its owner sets this */
	bool readers_stale, records_stale;

	/* What this connection has been given */
	const char *state;
	int64_t change, position;

	struct batch page;
	size_t next; /* in the page */
};

/* The outbox must be all zeros. Whatever the outcome, outbox_close() follows. */
int outbox_open(struct outbox *outbox, const char *path, const char *site, struct problem *problem);
void outbox_close(struct outbox *outbox);
struct will outbox_will(const struct outbox *outbox);

/* For a new connection: all states again, and the records after this position. */
void outbox_rewind(struct outbox *outbox, int64_t position);

/*
 * Publishes until the window is full or nothing is left. Each message's mark is the position of the
 * last record so far. Returns as broker_publish() does.
 */
bool outbox_send(struct outbox *outbox, struct broker *broker, bool recording);
