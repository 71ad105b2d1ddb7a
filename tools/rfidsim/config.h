/* Keeps DIR/rfidd.conf, with which the daemon finds the simulated readers. */
#pragma once

#include "world.h"

#define CONFIG_NAME "rfidd.conf"

/* Writes the file anew if the readers have changed. A file of somebody else's is left alone. */
void config_update(struct world *world);
void config_remove(struct world *world);
