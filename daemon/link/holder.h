/* Finding out who has a busy port. It reads /proc, so it belongs on a helper thread. */
#pragma once

#include "base/problem.h"

/* Words it as a phrase, which names the process if it can, and returns that text. */
const char *holder_describe(const char *path, struct problem *phrase);
