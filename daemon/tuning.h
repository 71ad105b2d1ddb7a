/* What real-time users ask for: a CPU, a priority, and memory that never faults. */
#pragma once

#include "config/config.h"

/* Affinity and priority are the calling thread's alone, so start the other threads first. */
int tuning_apply(const struct daemon_config *config, struct problem *problem);
