/* A caller's read, write and polling commands: from arguments to a run, and on to results. */
#include "drivers/omron-v720/commands.h"

/* After each command of a FIFO, selective or polling series, scans wait this long for the next. */
#define SERIES_MS 5000

static uint8_t pages_in(struct cursor data)
{
	return (uint8_t)(data.left / V720_PAGE_SIZE);
}

static struct v720_part first_part(const struct values *arguments)
{
	struct v720_part part = { .operation = V720_READ,
				  .page = (uint8_t)values_number(arguments, "page"),
				  .pages = (uint8_t)values_number(arguments, "pages"),
				  .data = values_bytes(arguments, "data") };

	if (part.data.left > 0) {
		part.operation = V720_WRITE;
		part.pages = pages_in(part.data);
	} else if (!values_find(arguments, "page")) {
		part = (struct v720_part){ .operation = V720_READ_SERIAL };
	}
	return part;
}

static struct v720_part second_part(const struct values *arguments)
{
	struct v720_part part = { .operation =
					  (enum v720_operation)values_number(arguments, "then"),
				  .page = (uint8_t)values_number(arguments, "then_page"),
				  .pages = (uint8_t)values_number(arguments, "then_pages"),
				  .data = values_bytes(arguments, "then_data") };

	if (part.operation == V720_WRITE)
		part.pages = pages_in(part.data);
	return part;
}

/* The polling commands have neither access nor mode. */
static struct v720_transfer transfer_from(const struct values *arguments)
{
	bool polls = !values_find(arguments, "mode");

	return (struct v720_transfer){
		.access =
			polls ? V720_SINGLE : (enum v720_access)values_number(arguments, "access"),
		.mode = polls ? V720_POLL : (enum v720_mode)values_number(arguments, "mode"),
		.tag_setting = (uint8_t)values_number(arguments, "expected_tags"),
		.numbered = values_find(arguments, "number"),
		.number = (uint8_t)values_number(arguments, "number"),
		.first = first_part(arguments),
		.second = second_part(arguments),
	};
}

static int check_range(const struct v720_part *part, struct problem *problem)
{
	unsigned room = part->page == V720_PAGE_FF ? V720_PAGES_MAX : V720_USER_PAGES - part->page;

	if (part->pages > room)
		return problem_set(problem, "%u pages from page %u go past the last page, %d",
				   part->pages, part->page, V720_USER_PAGES - 1);
	return 0;
}

static int check_second(const struct values *arguments, struct problem *problem)
{
	struct v720_part part = second_part(arguments);
	bool has_page = values_find(arguments, "then_page");
	bool is_block = part.operation == V720_CHECK || part.operation == V720_CALCULATE;

	if (has_page != (part.operation != V720_NOTHING))
		return problem_set(problem, "then and then_page go together");
	if ((part.data.left > 0) != (part.operation == V720_WRITE))
		return problem_set(problem, "then=write and then_data go together");
	if (is_block && part.pages < 2)
		return problem_set(problem, "a check block needs then_pages of 2 or more");
	return check_range(&part, problem);
}

/* Which combinations exist (5-5-3, 5-5-4). */
static int check_method(const struct v720_transfer *transfer, struct problem *problem)
{
	bool selective = transfer->access == V720_SELECTIVE;

	if (transfer->numbered && !selective)
		return problem_set(problem, "number needs access=selective");
	if (selective && transfer->mode != V720_TRIGGER)
		return problem_set(problem, "selective access has only mode=trigger");
	if (selective && !transfer->numbered && v720_transfer_writes(transfer))
		return problem_set(problem, "a selective write needs the number that a read with "
					    "access=selective gave the tag");
	if (transfer->access == V720_MULTIPLE && transfer->mode == V720_AUTO)
		return problem_set(problem,
				   "multiple access has only mode=trigger and mode=repeat");
	if (transfer->access == V720_SPECIAL && v720_transfer_writes(transfer))
		return problem_set(problem, "special access cannot write");
	return 0;
}

int v720_check_pages(const struct values *arguments, struct problem *problem)
{
	struct v720_part part = first_part(arguments);

	return check_range(&part, problem);
}

int v720_check_transfer(const struct values *arguments, struct problem *problem)
{
	struct v720_transfer transfer = transfer_from(arguments);
	struct builder request = BUILDER(V720_REQUEST_MAX);
	int error = check_method(&transfer, problem);

	if (!error)
		error = check_range(&transfer.first, problem);
	if (!error)
		error = check_second(arguments, problem);
	if (error)
		return error;
	if (transfer.first.operation == V720_READ_SERIAL && values_number(arguments, "pages") > 1)
		return problem_set(problem, "pages needs page");
	v720_transfer_encode(&transfer, &request);
	if (request.failed)
		return problem_set(problem, "data and then_data are too long for one frame");
	return 0;
}

static void add_bytes(struct job *job, const struct field *list, const char *name,
		      const uint8_t *bytes, size_t length)
{
	if (length > 0)
		values_add_bytes(job->results, fields_find(list->items, name),
				 cursor_over(bytes, length));
}

static void add_tag(struct job *job, const struct v720_transfer *transfer,
		    const struct v720_record *record)
{
	const struct field *list = fields_find(job->command->results, "tags");

	values_add_record(job->results, list);
	if (transfer->access == V720_SELECTIVE)
		values_add_number(job->results, fields_find(list->items, "number"), record->number);
	add_bytes(job, list, "id", record->serial.bytes, record->serial.length);
	add_bytes(job, list, "data", record->first.bytes, record->first.length);
	add_bytes(job, list, "then_data", record->second.bytes, record->second.length);
	if (transfer->second.operation == V720_CHECK)
		values_add_number(job->results, fields_find(list->items, "intact"),
				  record->second_status == V720_CHECK_PASSED);
}

static void tag_reached(struct device *device, struct job *job, const struct v720_record *record)
{
	const struct v720_transfer *transfer = &v720_state(device)->run.transfer;
	struct sighting sighting;

	if (v720_record_sighting(record, &sighting) && device_config(device)->scan != SCAN_OFF)
		device_sighting(device, &sighting);
	if (transfer->first.operation != V720_WRITE || transfer->second.operation == V720_READ)
		add_tag(job, transfer, record);
}

/* Whether finding no tag is an answer rather than a failure. */
static bool may_be_empty(const struct job *job, const struct v720_run *run)
{
	if (run->errors > 0 || run->lost || job->cancelled)
		return false;
	return run->transfer.mode == V720_REPEAT || v720_transfer_lists(&run->transfer);
}

static void access_finished(struct device *device, struct job *job, const struct v720_run *run)
{
	v720_state(device)->series_end_ms = device_now_ms(device) + SERIES_MS;
	if (run->count == 0 && !run->pending && !may_be_empty(job, run)) {
		v720_run_fail(device, job, run);
		return;
	}
	if (run->transfer.mode == V720_POLL)
		v720_add_result(job, "pending", run->pending);
	else
		v720_add_result(job, "complete", !run->errors && !run->warnings && !run->lost);
	if (v720_transfer_writes(&run->transfer))
		v720_add_result(job, "tags_written", run->tags_written);
	device_done(device);
}

static void begin_access(struct device *device, struct job *job)
{
	struct v720_run run = { .transfer = transfer_from(job->arguments),
				.wait_ms = (uint32_t)values_number(job->arguments, "wait_ms"),
				.count_max = (unsigned)values_number(job->arguments, "count"),
				.record = tag_reached,
				.finished = access_finished };
	bool holds_bus = run.transfer.mode == V720_AUTO || run.transfer.mode == V720_REPEAT;

	if (holds_bus && device_shares_bus(device)) {
		device_fail(device, FAULT_UNSUPPORTED, NULL,
			    "auto and repeat mode would keep the other readers off this bus; use "
			    "polling_read or polling_write");
		return;
	}
	if (run.transfer.tag_setting == 0)
		run.transfer.tag_setting = v720_tag_setting(device_config(device));
	v720_run(device, &run);
}

static void begin_polling_check(struct device *device, UNUSED struct job *job)
{
	if (v720_state(device)->dialogue.series != V720_IN_POLLING) {
		device_fail(device, FAULT_REFUSED, NULL,
			    "no polling_read or polling_write is pending; one is stopped by any "
			    "other request, and after %d s without a check, and its result is lost",
			    SERIES_MS / 1000);
		return;
	}
	v720_run_check(device,
		       &(struct v720_run){ .record = tag_reached, .finished = access_finished });
}

const struct v720_method v720_access_method = { .begin = begin_access };
const struct v720_method v720_polling_check_method = { .begin = begin_polling_check };
