/* The keys of a reader's section. */
#pragma once

#include "drivers/driver.h"

/*
 * The common keys as this driver has them, then its own, then its settings. The table lasts as long
 * as the process. NULL without memory.
 */
const struct field *reader_keys(const struct driver *driver);
