/*
 * Any bytes are a script for the stage. The first choose the setup and further keys. The rest move
 * tags and time, make and cancel requests, and spoil the reader, the link and single frames.
 */
#pragma once

#include "stage.h"

/* Opens the stage by the start of the script. */
struct scene *script_open(const struct profile *profile, struct cursor *script);
/* Plays the rest. */
void script_play(struct cursor *script);
