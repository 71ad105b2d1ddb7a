#pragma once

#include <stdio.h>

#include "model.h"

/* The family that the daemon knows by this driver name, or NULL and a problem. */
const struct model *model_find(const char *name, struct problem *problem);
/* Prints each driver name after a space. */
void model_list(FILE *out);
