#pragma once

#include "output.h"

/* Writes the pure-identity URI of a binary EPC. Returns 0 or -EINVAL. */
int epc_decode(const uint8_t *id, size_t id_len, struct output *output);
