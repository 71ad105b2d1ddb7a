/* The controller's memory (3.1), and the commands that are views of it. */
#include "drivers/sharp-ds60/ds60.h"

enum {
	LOG_POINTER = 0x9100,
	LOG_FIRST = 0x9102,
	LOG_ENTRY_SIZE = 32,
	LOG_CODE_OFFSET = 6,
};

const struct ds60_view ds60_error_log = { LOG_POINTER, 2, false };

static void add_range(struct builder *body, uint32_t address, size_t length)
{
	builder_number(body, WIRE_HEX, 4, address);
	builder_number(body, WIRE_HEX, 4, length);
	builder_u8(body, DS60_HEX_DATA);
}

void ds60_read_memory(struct device *device, uint8_t antenna, uint32_t address, uint32_t length,
		      ds60_reply_step *answered)
{
	struct ds60_order order = { antenna, DS60_READ_CONTROLLER, .reply_data = length };
	struct builder body = BUILDER(DS60_HEAD_MAX);

	add_range(&body, address, length);
	ds60_ask(device, &order, builder_cursor(&body), answered);
}

void ds60_write_memory(struct device *device, uint8_t antenna, uint32_t address, struct cursor data,
		       ds60_reply_step *answered)
{
	struct ds60_order order = { antenna, DS60_WRITE_CONTROLLER, .traits = DS60_CHANGES };
	struct builder body = BUILDER(DS60_BODY_MAX);

	add_range(&body, address, data.left);
	builder_bytes(&body, WIRE_HEX, data);
	ds60_ask(device, &order, builder_cursor(&body), answered);
}

bool ds60_take_data(struct device *device, struct cursor hex, uint8_t *bytes, size_t length)
{
	cursor_bytes(&hex, WIRE_HEX, bytes, length);
	if (!cursor_finished(&hex))
		ds60_fail_garbled(device);
	return cursor_finished(&hex);
}

static unsigned parts_of(const struct ds60_view *view)
{
	return view->per_port ? DS60_PORTS : 1;
}

static uint8_t antenna_of(struct device *device, const struct job *job)
{
	const struct ds60 *ds60 = device_state(device);
	const struct ds60_view *view = job->command->detail;

	return (uint8_t)(view->per_port ? ds60->done : values_number(job->arguments, "antenna"));
}

static void on_part_read(struct device *device, struct job *job, const struct ds60_reply *reply)
{
	struct ds60 *ds60 = device_state(device);
	const struct ds60_view *view = job->command->detail;
	struct cursor bytes = cursor_over(ds60->view, parts_of(view) * view->size);

	if (!ds60_take_data(device, ds60_payload(reply->body), ds60->view + ds60->done * view->size,
			    view->size))
		return;
	if (++ds60->done < parts_of(view))
		ds60_read_memory(device, antenna_of(device, job), view->address, view->size,
				 on_part_read);
	else if (fields_decode(job->command->results, job->arguments, &bytes, job->results))
		device_done(device);
	else
		ds60_fail_garbled(device);
}

static void write_next_part(struct device *device, struct job *job,
			    UNUSED const struct ds60_reply *reply)
{
	struct ds60 *ds60 = device_state(device);
	const struct ds60_view *view = job->command->detail;
	struct cursor part = cursor_over(ds60->view + ds60->done * view->size, view->size);
	uint8_t antenna = antenna_of(device, job);

	if (ds60->done++ < parts_of(view))
		ds60_write_memory(device, antenna, view->address, part, write_next_part);
	else
		device_done(device);
}

static void on_log_entry(struct device *device, struct job *job, const struct ds60_reply *reply);

static void read_log_entry(struct device *device, const struct job *job)
{
	const struct ds60 *ds60 = device_state(device);

	ds60_read_memory(device, antenna_of(device, job),
			 LOG_FIRST + ds60->log_entry * LOG_ENTRY_SIZE, LOG_ENTRY_SIZE,
			 on_log_entry);
}

/* The log is a ring, which is read backwards up to the first entry that was never used. */
static void on_log_entry(struct device *device, struct job *job, const struct ds60_reply *reply)
{
	struct ds60 *ds60 = device_state(device);
	struct cursor entry = cursor_over(ds60->view, LOG_ENTRY_SIZE);

	if (!ds60_take_data(device, ds60_payload(reply->body), ds60->view, LOG_ENTRY_SIZE))
		return;

	bool used = ds60->view[LOG_CODE_OFFSET] != 0;

	ds60->log_entry = (ds60->log_entry + DS60_LOG_ENTRIES - 1) % DS60_LOG_ENTRIES;
	if (used && !fields_decode(job->command->results, job->arguments, &entry, job->results))
		ds60_fail_garbled(device);
	else if (used && ++ds60->done < values_number(job->arguments, "count"))
		read_log_entry(device, job);
	else
		device_done(device);
}

static void on_log_pointer(struct device *device, struct job *job, const struct ds60_reply *reply)
{
	struct ds60 *ds60 = device_state(device);
	struct cursor hex = ds60_payload(reply->body);
	uint64_t offset = cursor_number(&hex, WIRE_HEX, 4) - LOG_FIRST;

	if (!cursor_finished(&hex) || offset % LOG_ENTRY_SIZE != 0 ||
	    offset / LOG_ENTRY_SIZE >= DS60_LOG_ENTRIES) {
		device_fail(device, FAULT_GARBLED, NULL,
			    "the error log's pointer names no entry; run clear_history");
		return;
	}
	ds60->log_entry = (unsigned)(offset / LOG_ENTRY_SIZE);
	read_log_entry(device, job);
}

void ds60_call_view(struct device *device, struct job *job)
{
	struct ds60 *ds60 = device_state(device);
	const struct ds60_view *view = job->command->detail;
	struct builder bytes = { .bytes = ds60->view, .capacity = sizeof(ds60->view) };

	ds60->done = 0;
	if (job->command->code == DS60_WRITE_CONTROLLER) {
		fields_encode(job->command->arguments, job->arguments, &bytes);
		write_next_part(device, job, NULL);
	} else {
		ds60_read_memory(device, antenna_of(device, job), view->address, view->size,
				 view == &ds60_error_log ? on_log_pointer : on_part_read);
	}
}
