/* What the kernel must be told so that neither the writer's death nor a cut file goes unseen. */
#pragma once

#include "ring/file.h"

/*
 * From now on the kernel clears this file's owner word when the calling thread ends, and a store
 * to the file after someone has truncated it is survived. A process guards one file at a time.
 */
void ring_guard(const struct ring_file *file);
/* The same for the owner word of a successor, until it is guarded itself or this is given NULL. */
void ring_guard_successor(const struct ring_file *successor);
void ring_unguard(void);

/* Whether the guarded file was found truncated, and so has lost what it held. */
bool ring_guard_tripped(void);
