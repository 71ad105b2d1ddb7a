#include "control/local.h"

#include "control/interface.h"

static void ignore_progress(UNUSED struct call *call)
{
}

void local_call_init(struct call *call, struct service *service)
{
	call_init(call, service, ignore_progress);
	call->caller = (struct caller){ .uid = geteuid(), .access = ACCESS_ADMIN };
}

void local_call_start(struct call *call, const char *method, json_t *parameters)
{
	json_t *message = json_pack("{s:s+, s:o*}", "method", CONTROL_INTERFACE ".", method,
				    "parameters", parameters);
	char *text = json_dumps(message, 0);

	buffer_deinit(&call->output);
	if (text)
		service_call(call, text, strlen(text));
	free(text);
	json_decref(message);
}

json_t *local_call_reply(struct call *call)
{
	CLEANUP(buffer_deinit) struct buffer whole = { 0 };

	if (call->running && !call->resume)
		return NULL;
	do {
		buffer_add(&whole, call->output.bytes, call->output.length);
		call->output.length = 0;
	} while (call_resume(call));
	return whole.length > 0 ? json_loadb(whole.bytes, whole.length - 1, 0, NULL) : NULL;
}
