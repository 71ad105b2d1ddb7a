/* The tables, and events as their rows. docs/bridge.md describes them. */
#pragma once

#include "batch.h"
#include "database.h"

/* Fails the database unless it is ours and of this version. Changes nothing. */
void schema_check(struct database *database);
/* The same, but an empty file gets the tables. */
void schema_check_or_create(struct database *database);

void schema_insert(struct database *database, const struct rfidd_event *event, int64_t position);

/* The column time_us, as an event's JSON has it. */
#define SQL_TIME                                                                                   \
	"strftime('%Y-%m-%dT%H:%M:%S', time_us / 1000000, 'unixepoch')"                            \
	" || printf('.%06dZ', time_us % 1000000)"

/* A statement for schema_load() starts with this. */
#define SELECT_RECORDS                                                                             \
	"SELECT position, stream, seq, time_us, kind, reader, antenna, data, rssi, reason,"        \
	" message, input, level, lost, id, tag_type FROM records LEFT JOIN tags USING (tag) "

/*
 * Fills the batch anew, from a statement that takes the position to go on after. No transaction is
 * left open, so the caller can take its time without holding up the writer's checkpoints.
 */
void schema_load(struct database *database, const char *sql, int64_t after, struct batch *batch);
