/* The only password is the Ethernet port's (2.8), and it is all that is sent outside a frame. */
#include "drivers/capture.h"

#include "drivers/sharp-ds60/ds60.h"

#define ANY_ANTENNAS ((INT64_C(2) << DS60_ALL) - 1)

static const struct memo memos[] = {
	MEMO(struct ds60, dialogue.response, DS60_ON_REQUEST),
	MEMO(struct ds60, dialogue.reset_response, DS60_ON_REQUEST),
	MEMO(struct ds60, password_sent, true),
	MEMO(struct ds60, prompted, true),
	MEMO(struct ds60, answered, true),
	MEMO(struct ds60, shut_out, true),
	MEMO(struct ds60, battery_told, true),
	MEMO(struct ds60, start, DS60_ANTENNA_SCAN),
	MEMO_EACH(struct ds60, methods, , UINT8_MAX),
	MEMO(struct ds60, last_station, DS60_STATIONS - 1),
	MEMO(struct ds60, response_ms, DS60_RESPONSE_MAX_MS),
	MEMO_EACH(struct ds60, time_limit_s, , DS60_TIME_LIMIT_MAX_S),
	MEMO(struct ds60, times_forgotten, true),
	MEMO(struct ds60, searching, ANY_ANTENNAS),
	MEMO(struct ds60, armed, ANY_ANTENNAS),
	MEMO(struct ds60, to_fetch, ANY_ANTENNAS),
	MEMO(struct ds60, to_reset, ANY_ANTENNAS),
	MEMO(struct ds60, to_disarm, ANY_ANTENNAS),
	MEMO(struct ds60, terminals_need_idle, true),
	MEMO(struct ds60, looked, ANY_ANTENNAS),
	MEMO(struct ds60, interrupted, ANY_ANTENNAS),
	MEMO(struct ds60, registered, ANY_ANTENNAS),
	MEMO_EACH(struct ds60, searches, .check_ms, MEMO_TIME_MAX_MS),
	MEMO_EACH(struct ds60, searches, .retry_ms, MEMO_TIME_MAX_MS),
	MEMO_EACH(struct ds60, searches, .misreads, UINT32_MAX),
	MEMO_EACH(struct ds60, searches, .trouble, UINT8_MAX),
	MEMO(struct ds60, inputs_due_ms, MEMO_TIME_MAX_MS),
	{ 0 },
};

static bool is_login(const struct seen_frame *frame)
{
	return frame->from_host && ds60_frame(frame->config, frame->bytes).verdict != FRAME_ECHO;
}

static void mask(const struct seen_frame *frame, struct builder *copy)
{
	if (!is_login(frame))
		return;
	copy->length = 0;
	builder_text(copy, MASK_TEXT "\r");
}

static void describe(const struct seen_frame *frame, struct caption *caption)
{
	if (is_login(frame)) {
		caption_add(caption, "password");
		return;
	}

	struct ds60_reply reply =
		ds60_frame_open(frame->bytes, ds60_frame(frame->config, frame->bytes).address);

	if (reply.antenna == DS60_ALL)
		caption_add(caption, "all antennas");
	else
		caption_add(caption, "antenna %u", reply.antenna);
	if (reply.kind == DS60_RECEIPT)
		caption_add(caption, "receipt");
	else if (reply.kind == DS60_ERROR)
		caption_add_error(caption, reply.code, ds60_error_text(reply.code));
	else
		caption_add_command(caption, commands_find_code(ds60_commands, reply.code),
				    reply.code);
	if (reply.kind == DS60_RESULT && reply.code == DS60_READ_ID) {
		struct ds60_access access = ds60_access_open(&reply);

		caption_add_tag(caption, &access.id);
	}
}

const struct capture_support ds60_capture = { memos, describe, .mask = mask };
