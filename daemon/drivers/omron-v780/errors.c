/* The reader's exception and error codes (7-2-3), as faults. */
#include <stdio.h>

#include "v780.h"

struct meaning {
	uint16_t code;
	enum fault fault;
	const char *name, *message;
};

/* Exception codes are one byte and error codes start at 1000, so one table holds both. */
static const struct meaning meanings[] = {
	{ V780_ILLEGAL_FUNCTION, FAULT_REFUSED, "illegal_function",
	  "the reader does not know the command" },
	{ V780_ILLEGAL_ADDRESS, FAULT_REFUSED, "illegal_address",
	  "the reader refused the command's register or format" },
	{ V780_ILLEGAL_VALUE, FAULT_REFUSED, "illegal_value", "the reader refused a parameter" },
	{ V780_DEVICE_FAILURE, FAULT_READER, "device_failure",
	  "the command failed, and the reader does not say why" },
	{ V780_DEVICE_BUSY, FAULT_BUSY, "device_busy", "the reader is busy" },
	{ 0x1001, FAULT_REFUSED, "frame_length", "the reader refused the frame's length" },
	{ 0x1002, FAULT_REFUSED, "frame_header", "the reader refused the frame's header" },
	{ 0x1003, FAULT_REFUSED, "unknown_command", "the reader does not know the command" },
	{ 0x1004, FAULT_REFUSED, "command_format", "the reader refused the command's format" },
	{ 0x1005, FAULT_REFUSED, "command_parameter", "the reader refused a parameter" },
	{ 0x1011, FAULT_BUSY, "busy", "the reader is busy" },
	{ 0x1018, FAULT_READER, "minor_fault",
	  "the reader has a minor fault; see get_system_error_log" },
	{ 0x101F, FAULT_READER, "major_fault",
	  "the reader has a major fault; see get_system_error_log" },
	{ V780_ERROR_NO_TAG, FAULT_NO_TAG, "no_tag", "no tag answered" },
	{ 0x2002, FAULT_TAG_ERROR, "tag_communication", "the exchange with the tag broke off" },
	{ V780_ERROR_TAG_ADDRESS, FAULT_TAG_ADDRESS, "tag_address", "the tag has no such memory" },
};

static const struct meaning *find_meaning(uint16_t code)
{
	for (size_t i = 0; i < ARRAY_SIZE(meanings); i++)
		if (meanings[i].code == code)
			return &meanings[i];
	return NULL;
}

const char *v780_error_name(uint16_t error)
{
	const struct meaning *meaning = find_meaning(error);

	return meaning ? meaning->name : NULL;
}

bool v780_found_nothing(const struct v780_reply *reply)
{
	return reply->stopped || reply->error == V780_ERROR_NO_TAG ||
	       (reply->exception == V780_DEVICE_FAILURE && reply->error == 0);
}

static void fail_by_code(struct device *device, uint16_t code, const char *printed)
{
	const struct v780_request *request = &v780_state(device)->exchange.request;
	const struct meaning *meaning = find_meaning(code);
	/* A tag is written word by word, so it may have taken those before its end. */
	bool unchecked = request->traits & V780_UNCHECKED || request->code == V780_WRITE_ID;

	if (request->code == V780_LOCK && v780_is_tag_error(code)) /* 7-6-1, LOCK, note 2 */
		device_fail(device, FAULT_TAG_ERROR, printed,
			    "tag error %s; the password may be wrong, and the failure may have "
			    "cleared the tag's own",
			    printed);
	else if (code == V780_ERROR_TAG_ADDRESS && unchecked)
		device_fail(device, FAULT_TAG_ERROR, printed,
			    "the range runs past the end of the tag's memory");
	else if (meaning)
		device_fail(device, meaning->fault, printed, "%s", meaning->message);
	else if (v780_is_tag_error(code))
		device_fail(device, FAULT_TAG_ERROR, printed,
			    "tag error %s; the memory may be locked, or the access password wrong",
			    printed);
	else
		device_fail(device, FAULT_READER, printed, "the reader reports error %s", printed);
}

void v780_fail(struct device *device, const struct v780_reply *reply)
{
	unsigned traits = v780_state(device)->exchange.request.traits;
	uint16_t code = reply->error ? reply->error : reply->exception;
	bool untouched = !(traits & V780_CHANGES_TAG) || reply->error == V780_ERROR_NO_TAG;
	char text[sizeof("FFFF")];
	const char *printed = code ? text : NULL;

	snprintf(text, sizeof(text), "%02X", code);
	if (reply->stopped && !untouched)
		device_fail(device, FAULT_TAG_ERROR, printed,
			    "the command was stopped, and may have reached a tag before that");
	else if (reply->stopped && device_job(device)->cancelled)
		device_fail(device, FAULT_CANCELLED, NULL, "stopped while waiting for a tag");
	else if (traits & V780_RADIO && untouched && v780_found_nothing(reply))
		device_fail(device, FAULT_NO_TAG, printed, "no tag answered");
	else
		fail_by_code(device, code, text);
}

void v780_fail_garbled(struct device *device)
{
	device_fail(device, FAULT_GARBLED, NULL, "the reply does not fit the command");
}

void v780_finish(struct device *device, UNUSED struct job *job, struct v780_reply *reply)
{
	if (reply->failed)
		v780_fail(device, reply);
	else
		device_done(device);
}
