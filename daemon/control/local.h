/* Calls that come from the daemon's own process, with every right and no socket. */
#pragma once

#include "control/service.h"

void local_call_init(struct call *call, struct service *service);
/* Starts a method of org.rfidd.Control. Takes over parameters, which may be NULL. */
void local_call_start(struct call *call, const char *method, json_t *parameters);
/* The whole reply of a call that has ended or needs only resuming; else NULL. Free it. */
json_t *local_call_reply(struct call *call);
