/*
 * One request is open at a time (4.5.1). Replies carry no number: an ACK is matched by its length
 * and by the detail byte that it echoes, and a NACK, which names nothing, is taken for the open
 * request's. That is sound because the reader answers in order, and because a request that goes
 * unanswered is followed by a greeting, which lets everything pass until its own ACK has come.
 *
 * A reply that comes twice could still pass for the next one, if it is a NACK or the next request
 * is of the same kind. Such a request waits behind a fence: a version request, as in the greeting.
 */
#include <stdio.h>

#include "drivers/takaya-ltr/takaya.h"

/* Inferred from the maker's UTR series: 6.5 has no code for an empty field. */
#define NACK_NO_TAG 0x04

static const struct nack {
	uint8_t code;
	enum fault fault;
	const char *message;
} nacks[] = {
	{ 0x01, FAULT_TAG_ERROR, "the tag's answer failed its CRC" },
	{ 0x02, FAULT_TAG_ERROR, "the tag's answer broke off" },
	{ 0x03, FAULT_TAG_ERROR, "the answers of several tags collided" },
	{ NACK_NO_TAG, FAULT_NO_TAG, "no tag answered" },
	{ 0x07, FAULT_READER, "the reader had an internal error" },
	{ 0x42, FAULT_REFUSED, "the command reached the reader with a wrong sum" },
	{ 0x44, FAULT_REFUSED, "the reader does not accept the command in this form" },
};

static void send_frame(struct device *device, struct cursor frame, enum takaya_code code,
		       uint32_t timeout_ms)
{
	device_send(device, frame);
	device_await(device, timeout_ms ?: TAKAYA_REPLY_MS, takaya_reply_max(code));
}

static void send_request(struct device *device)
{
	struct takaya *takaya = device_state(device);

	takaya->phase = TAKAYA_ASKING;
	send_frame(device, cursor_over(takaya->frame, takaya->frame_length), takaya->request.code,
		   takaya->request.timeout_ms);
}

static void send_fence(struct device *device)
{
	struct takaya *takaya = device_state(device);
	struct builder frame = BUILDER(TAKAYA_FRAME_MAX);

	takaya->phase = TAKAYA_FENCING;
	takaya_frame_build(&frame, TAKAYA_GET_VERSION, cursor_over(NULL, 0));
	send_frame(device, builder_cursor(&frame), TAKAYA_GET_VERSION, 0);
}

/* A mistake about the mode is mended by the next check of it. */
static bool needs_fence(const struct takaya *takaya, enum takaya_code code)
{
	if (code == TAKAYA_GET_VERSION || code == TAKAYA_GET_MODE || code == TAKAYA_SET_MODE)
		return false;
	return takaya->nacked || code == takaya->request.code;
}

void takaya_ask(struct device *device, struct cursor arguments, struct takaya_request request)
{
	struct takaya *takaya = device_state(device);
	struct builder frame = BUILDER(TAKAYA_FRAME_MAX);
	bool fenced = needs_fence(takaya, request.code);
	struct cursor built;

	takaya_frame_build(&frame, request.code, arguments);
	built = builder_cursor(&frame);
	takaya->frame_length = built.left;
	cursor_bytes(&built, WIRE_BE, takaya->frame, takaya->frame_length);
	takaya->request = request;
	takaya->first_argument = cursor_u8(&arguments);
	if (fenced)
		send_fence(device);
	else
		send_request(device);
}

void takaya_wait_on(struct device *device, uint32_t timeout_ms)
{
	struct takaya *takaya = device_state(device);

	takaya->phase = TAKAYA_ASKING;
	takaya->request.unanswered = NULL;
	device_await(device, timeout_ms, 0);
}

void takaya_done(struct device *device, UNUSED struct job *job, UNUSED struct cursor reply)
{
	device_done(device);
}

/* A lock that fails part-way has had an effect, whatever the reason. */
static void fail(struct device *device, enum fault fault, const char *code, const char *message)
{
	const struct takaya *takaya = device_state(device);

	if (device_job(device)->kind == JOB_LOCK && takaya->units_locked > 0)
		device_fail(device, fault_info(fault)->unsure ? fault : FAULT_TAG_ERROR, code,
			    "%s, after %u of the range's %ss had been locked", message,
			    takaya->units_locked, device_job(device)->tag.unit_name);
	else
		device_fail(device, fault, code, "%s", message);
}

void takaya_reject(struct device *device, enum fault fault, const char *message)
{
	fail(device, fault, NULL, message);
}

static struct nack nack_find(uint8_t code)
{
	for (size_t i = 0; i < ARRAY_SIZE(nacks); i++)
		if (nacks[i].code == code)
			return nacks[i];
	return (struct nack){ code, FAULT_READER,
			      "the reader gave an error that is not documented" };
}

const char *takaya_nack_text(uint8_t code)
{
	return nack_find(code).message;
}

static void refused(struct device *device, struct job *job, const struct takaya_request *request,
		    struct nack nack)
{
	char code[3];

	snprintf(code, sizeof(code), "%02X", nack.code);
	if (nack.fault == FAULT_NO_TAG && request->no_tag)
		request->no_tag(device, job);
	else if ((nack.fault == FAULT_NO_TAG || nack.fault == FAULT_TAG_ERROR) &&
		 request->tag_error)
		request->tag_error(device, job);
	else if (nack.fault == FAULT_NO_TAG && request->writes_tag)
		/* A tag answers only once it has been programmed. */
		fail(device, FAULT_TAG_ERROR, code, "no tag answered, though one may have heard");
	else
		fail(device, nack.fault, code, nack.message);
}

static bool is_reply(const struct takaya *takaya, uint8_t command, struct cursor *data)
{
	if (takaya->phase == TAKAYA_FENCING)
		return command == TAKAYA_ACK && takaya_answers(TAKAYA_GET_VERSION, 0, data);
	if (takaya->phase != TAKAYA_ASKING)
		return false;
	if (command == TAKAYA_NACK)
		return !takaya->request.fence;
	return takaya_answers(takaya->request.code, takaya->first_argument, data);
}

static void take_reply(struct device *device, struct job *job, uint8_t command, struct cursor data)
{
	struct takaya *takaya = device_state(device);

	takaya->phase = TAKAYA_IDLE;
	takaya->nacked = command == TAKAYA_NACK;
	if (takaya->nacked)
		refused(device, job, &takaya->request, nack_find(cursor_u8(&data)));
	else
		takaya->request.answered(device, job, data);
}

void takaya_receive(struct device *device, struct cursor frame)
{
	struct takaya *takaya = device_state(device);
	struct job *job = device_job(device);
	struct cursor data;
	uint8_t command = takaya_frame_open(frame, &data);

	if (command == TAKAYA_REPORT)
		takaya_report(device, data);
	else if (!job || !is_reply(takaya, command, &data))
		device_stray_frame(device);
	else if (takaya->phase == TAKAYA_FENCING)
		send_request(device);
	else
		take_reply(device, job, command, data);
}

void takaya_expired(struct device *device, struct job *job)
{
	struct takaya *takaya = device_state(device);
	bool sent = takaya->phase == TAKAYA_ASKING;

	takaya->phase = TAKAYA_IDLE;
	if (sent && takaya->request.unanswered)
		takaya->request.unanswered(device, job);
	else
		device_timed_out(device);
}
