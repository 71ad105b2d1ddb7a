/* The seccomp filter. It does not see io_uring's operations, which the loop restricts itself. */
#pragma once

#include "base/problem.h"

/* Sets no_new_privs and confines every thread, for good. */
int system_calls_confine(struct problem *problem);
