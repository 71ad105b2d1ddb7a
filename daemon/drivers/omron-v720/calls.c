/* A caller's commands that have one response, or none. */
#include "drivers/omron-v720/commands.h"

void v720_add_result(struct job *job, const char *name, int64_t number)
{
	values_add_number(job->results, fields_find(job->command->results, name), number);
}

static void finish_with_fields(struct device *device, struct job *job, const struct field *fields,
			       const struct v720_reply *reply)
{
	struct cursor text = reply->text;

	if (reply->status != V720_OK)
		v720_fail(device, reply->status);
	else if (fields_decode(fields, job->arguments, &text, job->results) &&
		 cursor_finished(&text))
		device_done(device);
	else
		v720_garbled(device);
}

static void remember_filter(struct device *device, const struct v720_reply *reply)
{
	struct v720_state *state = v720_state(device);
	struct cursor text = reply->text;
	uint8_t value = (uint8_t)cursor_number(&text, WIRE_HEX, 2);

	if (value != 0 || reply->code == state->filter.code) {
		state->filter.code = reply->code;
		state->filter.value = value;
	}
}

static void answered(struct device *device, struct job *job, const struct v720_reply *reply)
{
	/* The manual draws the response to Antenna Selection without the setting. */
	bool bare = (job->command->traits & V720_AFTER_RESET) && reply->text.left == 0;

	if ((job->command->traits & V720_FILTER) && reply->status == V720_OK)
		remember_filter(device, reply);
	finish_with_fields(device, job, bare ? NULL : job->command->results, reply);
}

/* A setting that is left out is sent as "*", which reads it. Inferred: one for each character. */
static void encode_arguments(const struct job *job, struct builder *out)
{
	fields_for_each(field, job->command->arguments) {
		if (values_find(job->arguments, field->name))
			fields_encode(FIELDS(*field), job->arguments, out);
		else
			for (size_t i = 0; i < field->size; i++)
				builder_u8(out, '*');
	}
}

static void begin_plain(struct device *device, struct job *job, const struct v720_method *method)
{
	const struct command *command = job->command;
	struct builder request = BUILDER(V720_REQUEST_MAX);

	builder_number(&request, WIRE_BE, V720_CODE_SIZE, command->code);
	encode_arguments(job, &request);
	v720_ask(device, builder_cursor(&request),
		 &(struct v720_question){
			 .timeout_ms =
				 command->traits & V720_SLOW ? V720_TAG_MS : V720_CONTROLLER_MS,
			 .within =
				 command->traits & V720_IN_ANY_SERIES ? V720_ANY_SERIES : V720_IDLE,
			 .answered = method->answered,
			 .silent = method->silent });
}

void v720_call(struct device *device, struct job *job)
{
	static const struct v720_method plain = { .answered = answered };
	const struct v720_method *method = job->command->detail ? job->command->detail : &plain;

	if (method->begin)
		method->begin(device, job);
	else
		begin_plain(device, job, method);
}

/* For commands whose only result is which of two response codes came. */
static void finish_with_verdict(struct device *device, struct job *job,
				const struct v720_reply *reply, unsigned yes, unsigned no)
{
	if (reply->status != yes && reply->status != no) {
		v720_fail(device, reply->status);
		return;
	}
	values_add_number(job->results, job->command->results, reply->status == yes);
	device_done(device);
}

static void memory_checked(struct device *device, struct job *job, const struct v720_reply *reply)
{
	finish_with_verdict(device, job, reply, V720_CHECK_PASSED, V720_CHECK_FAILED);
}

static void polling_ended(struct device *device, struct job *job, const struct v720_reply *reply)
{
	if (reply->status == V720_ENDED_AFTER_TAG || reply->status == V720_ENDED_BEFORE_TAG)
		v720_state(device)->dialogue.series = V720_IDLE;
	finish_with_verdict(device, job, reply, V720_ENDED_AFTER_TAG, V720_ENDED_BEFORE_TAG);
}

/* For Stop, ACK and NACK a format error means only that there was nothing to act on (5-10). */
static void acted_or_idle(struct device *device, struct job *job, const struct v720_reply *reply)
{
	finish_with_verdict(device, job, reply, V720_OK, V720_FORMAT_ERROR);
}

/* An ACK that was awaited has no response, and a NACK has another command's. */
static void acknowledgement_taken(struct device *device, struct job *job)
{
	v720_add_result(job, "awaited", true);
	device_done(device);
}

static void terminals_told(struct device *device, struct job *job, const struct v720_reply *reply)
{
	if (reply->status == V720_OK)
		v720_report_inputs(device, reply->text);
	answered(device, job, reply);
}

/* The manual draws this response without the time that the command has. Accept both. */
static void offline_mode_told(struct device *device, struct job *job,
			      const struct v720_reply *reply)
{
	const struct field *offline = fields_find(job->command->results, "offline");
	const struct field *threshold = fields_find(job->command->results, "threshold_percent");
	struct v720_reply rest = *reply;

	if (reply->status != V720_OK ||
	    reply->text.left != (size_t)offline->size + threshold->size) {
		answered(device, job, reply);
		return;
	}
	v720_add_result(job, "offline", (int64_t)cursor_number(&rest.text, offline->wire, 1));
	/* It is the last row, so it is a table by itself. */
	finish_with_fields(device, job, threshold, &rest);
}

const struct v720_method v720_memory_check_method = { .answered = memory_checked };
const struct v720_method v720_polling_end_method = { .answered = polling_ended };
const struct v720_method v720_stop_method = { .answered = acted_or_idle };
const struct v720_method v720_reset_method = { .begin = v720_reset };
const struct v720_method v720_terminals_method = { .answered = terminals_told };
const struct v720_method v720_acknowledge_method = { .answered = acted_or_idle,
						     .silent = acknowledgement_taken };
const struct v720_method v720_offline_method = { .answered = offline_mode_told };
