/* The log of calls that change something. */
#pragma once

#include "control/call.h"

/* Logs who called what on which reader, and the result. Never an argument: it may be a password. */
void audit_call(const struct call *call, const char *result);
