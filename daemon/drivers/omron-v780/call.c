/* Running a row of the command table, and keeping the driver in step with what it did. */
#include "v780.h"

#define RESTART_MS 1000

/* A scan would wipe multiaccess results, so it waits for their collection. */
#define SERIES_PAUSE_MS 2000
#define SERIES_LIMIT_MS 10000
/* A scan by READ ID would replace what get_rf_tag_additional_information tells. */
#define FOLLOW_UP_MS 250

static void put_off_scans(struct device *device, const struct job *job)
{
	unsigned traits = job->command->traits;
	bool more = traits & V780_TAKES_RESULT && values_number(job->results, "remaining") > 1;

	if (traits & V780_OPENS_SERIES || more)
		v780_hold_scans(device, SERIES_PAUSE_MS, SERIES_LIMIT_MS);
	else if (traits & V780_RADIO && device_config(device)->scan == V780_SCAN_SINGLE)
		v780_hold_scans(device, FOLLOW_UP_MS, FOLLOW_UP_MS);
	else if (traits & (V780_RADIO | V780_TAKES_RESULT))
		v780_state(device)->held_until_ms = 0;
}

static bool decode_results(struct job *job, struct cursor body)
{
	/* The length of any other reply is checked already, and the logs end in unused records. */
	return fields_decode(job->command->results, job->arguments, &body, job->results) &&
	       (body.left == 0 || V780_FUNCTION_OF(job->command->code) != V780_EXTENDED);
}

static void answered(struct device *device, struct job *job, struct v780_reply *reply)
{
	uint32_t code = job->command->code;

	if (reply->failed) {
		v780_fail(device, reply);
		return;
	}
	if (!decode_results(job, reply->body)) {
		v780_fail_garbled(device);
		return;
	}
	put_off_scans(device, job);
	if (code == V780_RESET || code == V780_INITIALIZE)
		device_restart(device, code == V780_RESET ? RESTART_MS : 0);
	v780_learn(v780_state(device), code,
		   V780_FUNCTION_OF(code) == V780_READ
			   ? reply->body
			   : cursor_over(v780_state(device)->written, V780_TIMING_BYTES));
	device_done(device);
}

static uint32_t tag_bytes(const struct job *job)
{
	const struct value *length = values_find(job->arguments, "length");

	/* A fill of length 0 covers the whole bank. */
	if (length)
		return length->number ? (uint32_t)length->number : V780_BANK_BYTES;
	return (uint32_t)(values_bytes(job->arguments, "data").left +
			  values_bytes(job->arguments, "id").left);
}

static void send_command(struct device *device, const struct job *job, struct cursor payload)
{
	const struct command *command = job->command;
	uint32_t code = command->code;

	if (command->traits & V780_PLACED)
		code |= cursor_be16(&payload);
	/* The arguments of a read come down to its word count. */
	if (V780_FUNCTION_OF(code) == V780_READ && payload.left > 0)
		code |= V780_GET(0, (uint32_t)cursor_be16(&payload));

	struct cursor front = payload;

	cursor_bytes(&front, WIRE_BE, v780_state(device)->written,
		     MIN(front.left, V780_TIMING_BYTES));
	v780_ask(device, &(struct v780_request){ .code = code,
						 .payload = payload,
						 .traits = command->traits | V780_PATIENT,
						 .tag_bytes = tag_bytes(job),
						 .then = answered });
}

static void got_present_values(struct device *device, struct job *job, struct v780_reply *reply)
{
	struct builder payload = BUILDER(V780_PLAIN_BYTES_MAX);

	if (reply->failed) {
		v780_fail(device, reply);
		return;
	}
	fields_for_each(field, job->command->arguments) {
		const struct value *given =
			field->name ? values_find(job->arguments, field->name) : NULL;
		uint16_t present = cursor_be16(&reply->body);

		v780_put_word(&payload, given ? (uint64_t)given->number : present);
	}
	send_command(device, job, builder_cursor(&payload));
}

/* Returns whether an argument was omitted, in which case its present value is asked for. */
static bool ask_for_omitted(struct device *device, const struct job *job)
{
	uint32_t words = 0;
	bool omitted = false;

	fields_for_each(field, job->command->arguments) {
		omitted |= field->name && !values_find(job->arguments, field->name);
		words++;
	}
	if (omitted)
		v780_ask(device,
			 &(struct v780_request){
				 .code = V780_GET(V780_REGISTER_OF(job->command->code), words),
				 .then = got_present_values });
	return omitted;
}

void v780_call(struct device *device, struct job *job)
{
	const struct command *command = job->command;
	struct builder payload = BUILDER(V780_BANK_BYTES + 3 * V780_WORD);

	if (command->traits & V780_KEEPS_OMITTED && ask_for_omitted(device, job))
		return;
	fields_encode(command->arguments, job->arguments, &payload);
	if (command->code == V780_RESET &&
	    values_number(job->arguments, "kind") == V780_RESET_FORCED) {
		v780_tell(device, command->code, builder_cursor(&payload));
		device_restart(device, RESTART_MS);
		device_done(device);
		return;
	}
	send_command(device, job, builder_cursor(&payload));
}
