#pragma once

#include "harness.h"

/* Starts a program for which io_uring_setup() fails with this errno value, as in a container. */
struct process *start_without_io_uring(unsigned code, const char *command_line);
