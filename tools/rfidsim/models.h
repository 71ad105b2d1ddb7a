#pragma once

#include "model.h"

/* The family that the daemon knows by this driver name, or NULL and a problem. */
const struct model *model_find(const char *name, struct problem *problem);
