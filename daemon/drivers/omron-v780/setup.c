/*
 * Recognising a reader, and greeting it.
 *
 * The greeting asks for what the driver needs to know and, as a rule, writes nothing. It takes
 * zeros and exceptions for the factory settings, so that a plain Modbus server or gateway that
 * offers only the tag registers works too.
 */
#include <string.h>

#include "v780.h"

#define MODEL_PREFIX "V780"
#define FACTORY_RF_TIMEOUT_MS 250

static void learn_conditions(struct v780 *state, struct cursor registers)
{
	uint16_t mode = cursor_be16(&registers);

	cursor_be16(&registers); /* the speed */

	uint16_t timeout_ms = cursor_be16(&registers);

	state->mode = (enum v780_mode)mode;
	state->rf_timeout_ms =
		timeout_ms ? MIN(timeout_ms, V780_RF_TIMEOUT_MAX_MS) : FACTORY_RF_TIMEOUT_MS;
}

void v780_learn(struct v780 *state, uint32_t code, struct cursor registers)
{
	if (code == V780_GET_CONDITIONS || code == V780_SET_CONDITIONS) {
		learn_conditions(state, registers);
	} else if (code == V780_GET_TRANSMISSION_TIME || code == V780_SET_TRANSMISSION_TIME) {
		uint16_t pause_ms = cursor_be16(&registers);

		state->pause_ms = MIN(pause_ms, V780_PAUSE_MAX_MS);
	}
}

static void note_model(struct device *device, struct cursor text)
{
	size_t length = text.left ? strnlen((const char *)text.at, text.left) : 0;

	if (length > 0)
		device_model(device, "%.*s", (int)length, (const char *)text.at);
}

static void identified(struct device *device, UNUSED struct job *job, struct v780_reply *reply)
{
	struct cursor model = reply->body;

	if (reply->failed || !cursor_accept(&model, MODEL_PREFIX)) {
		device_fail(device, FAULT_REFUSED, NULL, "this Modbus device is not a V780");
		return;
	}
	note_model(device, reply->body);
	device_done(device);
}

void v780_identify(struct device *device, UNUSED struct job *job)
{
	v780_ask(device, &(struct v780_request){ .code = V780_GET_MODEL,
						 .traits = V780_BRIEF | V780_UNEXPLAINED,
						 .then = identified });
}

/* A pin that outlived its operation would blind the reader to every other tag. */
static void remove_stale_pin(struct device *device, struct job *job, struct cursor registers)
{
	struct v780 *state = v780_state(device);

	if (!state->filter_borrowed && v780_filter_registers_pin(registers)) {
		device_warning(
			device, "filter_removed", NULL,
			"an interrupted operation left its selection filter in the reader; "
			"any filter from before it that is not configured must be set again");
		memset(state->own_filter, 0, sizeof(state->own_filter));
		state->filter_borrowed = true;
	}
	v780_release(device, job);
}

static bool may_be_running(const struct v780 *state)
{
	return state->unsettled;
}

/* A write that an earlier connection left waiting would go to the next tag that comes. */
static bool may_be_waiting(const struct v780 *state)
{
	return state->mode != V780_MODE_ONCE;
}

static const struct {
	uint32_t code;
	bool (*needed)(const struct v780 *state); /* NULL for always */
} greeting[] = {
	{ V780_STOP, may_be_running },        { V780_GET_MODEL, NULL },
	{ V780_GET_CONDITIONS, NULL },        { V780_STOP, may_be_waiting },
	{ V780_GET_TRANSMISSION_TIME, NULL }, { V780_GET_FILTER, NULL },
};

static void take_step(struct device *device, size_t step);

static void answered(struct device *device, struct job *job, struct v780_reply *reply)
{
	struct v780 *state = v780_state(device);
	uint32_t code = greeting[state->greeting_step].code;

	/* Any answer to STOP will do: a reader with nothing to stop may well refuse. */
	state->unsettled = code != V780_STOP && reply->exception == V780_DEVICE_BUSY;
	if (state->unsettled) {
		v780_fail(device, reply);
		return;
	}
	if (code == V780_GET_MODEL)
		note_model(device, reply->body);
	v780_learn(state, code, reply->body);
	if (code == V780_GET_FILTER)
		remove_stale_pin(device, job, reply->body);
	else
		take_step(device, state->greeting_step + 1);
}

static void take_step(struct device *device, size_t step)
{
	static const uint8_t no_options[V780_WORD];
	struct v780 *state = v780_state(device);
	struct v780_request request = { .traits = V780_UNEXPLAINED, .then = answered };

	while (greeting[step].needed && !greeting[step].needed(state))
		step++;
	state->greeting_step = step;
	request.code = greeting[step].code;
	if (request.code == V780_STOP)
		request.payload = cursor_over(no_options, V780_WORD);
	v780_ask(device, &request);
}

void v780_greet(struct device *device, UNUSED struct job *job)
{
	struct v780 *state = v780_state(device);

	state->held_until_ms = state->trust_empty_until_ms = 0;
	state->unsettled |= state->exchange.phase != V780_IDLE;
	take_step(device, 0);
}
