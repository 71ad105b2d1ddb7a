/* `driver = auto`: probes a reader's port until a family answers, and again if that falls silent.
 */
#pragma once

#include "reader/reader.h"

/* For a reader that has auto_driver and a port. NULL without memory. */
struct detector *detector_new(struct reader *reader);
/* Leaves the reader as it is. */
void detector_free(struct detector *detector);
