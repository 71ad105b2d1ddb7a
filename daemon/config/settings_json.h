#pragma once

#include <jansson.h>

#include "config/reader_config.h"

/* The keys in force, as a section would give them, with the defaults and without the passwords. */
json_t *settings_to_json(const struct reader_config *config);
