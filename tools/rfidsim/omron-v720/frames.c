/* Frames (section 5-1) and ACK/NACK control (section 5-9). */
#include <string.h>

#include "v720.h"

#define STX 0x02
#define ETX 0x03
#define FRAME_MAX 151
#define RETRIES_MAX 9
#define LONG_TIMEOUT_MS 5000
#define SHORT_TIMEOUT_MS 500

static void transmit(struct device *device, const struct v720_response *response, bool again)
{
	const struct v720 *v720 = device->state;
	bool undefined_command = response->text.length == strlen("IC");
	struct ascii_text frame = { 0 };

	ascii_print(&frame, "%c%02u", STX, device->address);
	if (!undefined_command || v720->ic_retry_flag)
		ascii_print(&frame, "%d", again);
	ascii_put_bytes(&frame, response->text.bytes, response->text.length, false);
	ascii_put(&frame, ETX);
	if (v720->active[V720_BCC])
		ascii_put(&frame, ascii_xor(frame.bytes + 1, frame.length - 1));
	if (response->sighting && !again)
		device_note_sighting(device, response->sighting, 0);
	device_send(device, frame.bytes, frame.length);
}

static void transmit_oldest(struct device *device, unsigned retries)
{
	struct v720 *v720 = device->state;

	v720->retries = retries;
	transmit(device, &v720->outbox[v720->outbox_first], retries > 0);
	device_start_timer(device, V720_TIMER_ACK,
			   v720->active[V720_SHORT_TIMEOUT] ? SHORT_TIMEOUT_MS : LONG_TIMEOUT_MS);
}

void v720_respond(struct device *device, const struct v720_response *response)
{
	struct v720 *v720 = device->state;
	size_t room = ARRAY_SIZE(v720->outbox);

	if (!v720->active[V720_ACK]) {
		transmit(device, response, false);
	} else if (v720->outbox_count < room) {
		v720->outbox[(v720->outbox_first + v720->outbox_count++) % room] = *response;
		if (v720->outbox_count == 1)
			transmit_oldest(device, 0);
	}
}

void v720_answer(struct device *device, const char *command, unsigned code, const char *text)
{
	struct v720_response response = { 0 };

	ascii_print(&response.text, "%s%02X%s", command, code, text);
	v720_respond(device, &response);
}

void v720_acknowledged(struct device *device)
{
	struct v720 *v720 = device->state;

	device_stop_timer(device, V720_TIMER_ACK);
	v720->outbox_first = (v720->outbox_first + 1) % ARRAY_SIZE(v720->outbox);
	if (--v720->outbox_count > 0)
		transmit_oldest(device, 0);
}

void v720_repeat_response(struct device *device)
{
	struct v720 *v720 = device->state;

	if (v720->retries == RETRIES_MAX) {
		v720_acknowledged(device);
		return;
	}
	v720->repeats++;
	transmit_oldest(device, v720->retries + 1);
}

void v720_drop_responses(struct device *device)
{
	struct v720 *v720 = device->state;

	device_stop_timer(device, V720_TIMER_ACK);
	v720->outbox_count = 0;
}

static void end_frame(struct device *device, enum v720_code verdict)
{
	struct v720 *v720 = device->state;
	struct ascii_input input = { v720->incoming.bytes, v720->incoming.length };

	v720->framing = V720_AWAIT_STX;
	if (ascii_take_number(&input, 2, 10) != (int)device->address)
		return;
	if (verdict == V720_OK)
		v720_take_command(device, &input);
	else
		v720_refuse(device, &input, verdict);
}

static void take_byte(struct device *device, uint8_t byte)
{
	struct v720 *v720 = device->state;
	struct ascii_text *frame = &v720->incoming;

	if (v720->framing == V720_AWAIT_BCC) {
		bool right = byte == (ascii_xor(frame->bytes, frame->length) ^ ETX);

		end_frame(device, right ? V720_OK : V720_BCC_ERROR);
	} else if (byte == STX) {
		frame->length = 0;
		v720->framing = V720_AWAIT_ETX;
	} else if (v720->framing == V720_AWAIT_STX) {
		return;
	} else if (byte != ETX) {
		ascii_put(frame, byte);
		if (frame->length == FRAME_MAX)
			end_frame(device, V720_LENGTH_ERROR);
	} else if (v720->active[V720_BCC]) {
		v720->framing = V720_AWAIT_BCC;
	} else {
		end_frame(device, V720_OK);
	}
}

void v720_receive(struct device *device, const uint8_t *bytes, size_t length)
{
	const struct v720 *v720 = device->state;

	for (size_t i = 0; i < length && v720->mode != V720_RESETTING; i++)
		take_byte(device, bytes[i]);
}
