/* Opening and closing ttys. Both can block, so they belong on a helper thread. */
#pragma once

#include "link/endpoint.h"

bool serial_knows_speed(unsigned long baud);

/*
 * Returns a raw, non-blocking descriptor that others are locked out of, and sets tty to its device
 * number. Or returns a negative errno value.
 */
int serial_open(const struct endpoint *endpoint, dev_t *tty, struct problem *problem);
void serial_close(int fd);
