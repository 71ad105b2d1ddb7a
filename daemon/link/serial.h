/* Opening and closing ttys. Both can block, so they belong on a helper thread. */
#pragma once

#include "link/endpoint.h"

bool serial_knows_speed(unsigned long baud);

/* Returns a raw, non-blocking descriptor that others are locked out of, or a negative errno value.
 */
int serial_open(const char *path, const struct line *line, struct problem *problem);
void serial_close(int fd);
