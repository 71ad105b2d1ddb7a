/*
 * The table of each reader's present state, as far as the events tell it. A row that changes gets
 * a new, higher number, by which the forwarder finds it.
 */
#pragma once

#include "batch.h"
#include "database.h"

void readers_update(struct database *database, const struct batch *batch);
void readers_note_daemon_stopped(struct database *database);
