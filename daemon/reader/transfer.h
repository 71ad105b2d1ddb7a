/*
 * Operations on one tag, the same for every reader:
 *
 *   SELECT -> the pieces, or the one WRITE_ID or LOCK -> SELECT again, if in doubt -> RELEASE
 */
#pragma once

#include "reader/request.h"

/* The longest unit that a read can start or end inside of. */
#define TAG_UNIT_MAX 64

void transfer_start(struct request *request);
