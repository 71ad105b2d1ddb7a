/*
 * Tag operations. User memory is blocks 1 to 15, so address 0 is the first byte of block 1.
 *
 * A unit reads and writes whichever tag is near, and no packet holds both an ID and data, so a
 * selection is never exclusive. While the unit is on a data block it reports no ID, and that time
 * must not count towards a departure.
 */
#include <string.h>

#include "drivers/panasonic-frc/frc.h"

static uint8_t block_at(uint32_t address)
{
	return (uint8_t)(FRC_FIRST_BLOCK + address / FRC_BLOCK_SIZE);
}

static uint8_t last_block_of(const struct job *job)
{
	return block_at(job->address + job->length - 1);
}

static void field_is_empty(struct device *device, struct job *job,
			   UNUSED const struct frc_packet *status)
{
	if (job->kind == JOB_INVENTORY)
		device_done(device);
	else
		device_fail(device, FAULT_NO_TAG, NULL, "the unit reported no tag");
}

/* A dead unit is as silent as an empty field. */
static void no_report(struct device *device, UNUSED struct job *job)
{
	frc_ask(device, FRC_GET_STATUS, cursor_over(NULL, 0), field_is_empty);
}

static void listen_for_id(struct device *device, frc_packet_step *heard)
{
	uint8_t block = frc_id_block(device_config(device));

	frc_listen(device, block, block, heard, no_report);
}

void frc_inventory(struct device *device, UNUSED struct job *job)
{
	listen_for_id(device, frc_done);
}

static void selected(struct device *device, struct job *job, const struct frc_packet *report)
{
	bool reading = job->purpose == JOB_READ;
	uint32_t size = FRC_LAST_BLOCK * FRC_BLOCK_SIZE;

	job->tag = (struct selected_tag){
		.id = frc_id_of(report),
		.unit_name = reading ? "block" : "half block",
		.unit = reading ? FRC_BLOCK_SIZE : FRC_HALF_SIZE,
		.size = size,
		.piece_max = reading ? size : FRC_HALF_SIZE,
		.unit_by_unit = true,
	};
	device_done(device);
}

void frc_select(struct device *device, struct job *job)
{
	uint8_t id_block = frc_id_block(device_config(device));

	if (job->purpose == JOB_WRITE && block_at(job->address) <= id_block &&
	    id_block <= last_block_of(job))
		device_fail(device, FAULT_UNSUPPORTED, NULL,
			    "block %u is the tag's ID; change it with write_first_half and "
			    "write_second_half",
			    id_block);
	else
		listen_for_id(device, selected);
}

static void block_read(struct device *device, struct job *job, const struct frc_packet *report)
{
	struct cursor body = report->body;
	size_t offset = (size_t)(report->block - block_at(job->address)) * FRC_BLOCK_SIZE;

	cursor_bytes(&body, WIRE_HEX, job->data + offset, FRC_BLOCK_SIZE);
	if (report->block == last_block_of(job))
		device_done(device);
}

void frc_read(struct device *device, struct job *job)
{
	frc_listen(device, block_at(job->address), last_block_of(job), block_read, no_report);
}

/* Writing: C selects the block and confirms it, E or D writes, and the next report is the proof. */

static void read_back(struct device *device, struct job *job, const struct frc_packet *report)
{
	const struct frc *frc = device_state(device);
	struct cursor body = report->body;
	uint8_t block[FRC_BLOCK_SIZE];
	size_t offset = frc->write.half == FRC_WRITE_FIRST_HALF ? 0 : FRC_HALF_SIZE;

	cursor_bytes(&body, WIRE_HEX, block, sizeof(block));
	if (memcmp(block + offset, frc->write.data, FRC_HALF_SIZE) == 0)
		frc->write.verified(device, job, report);
	else if (memcmp(block + FRC_HALF_SIZE - offset, frc->write.data, FRC_HALF_SIZE) == 0)
		device_fail(device, FAULT_VERIFY, NULL,
			    "the data reads back only from the other half of block %u",
			    report->block);
	else
		device_fail(device, FAULT_VERIFY, NULL,
			    "block %u does not read back as it was written", report->block);
}

static void not_read_back(struct device *device, UNUSED struct job *job)
{
	device_fail(device, FAULT_TAG_ERROR, NULL, "no tag was there to read the write back from");
}

static void written(struct device *device, UNUSED struct job *job,
		    UNUSED const struct frc_packet *status)
{
	const struct frc *frc = device_state(device);

	frc_listen(device, frc->block, frc->block, read_back, not_read_back);
}

static void block_selected(struct device *device, struct job *job, const struct frc_packet *status)
{
	const struct frc *frc = device_state(device);
	struct builder body = BUILDER(2 * FRC_HALF_SIZE);

	builder_bytes(&body, WIRE_HEX, cursor_over(frc->write.data, FRC_HALF_SIZE));
	if (job->cancelled)
		device_fail(device, FAULT_CANCELLED, NULL, "cancelled before it was sent");
	else if (status->block != frc->block)
		device_fail(device, FAULT_REFUSED, NULL, "the unit is on block %u instead of %u",
			    status->block, frc->block);
	else
		frc_ask_on_block(device, frc->block, frc->write.half, builder_cursor(&body),
				 written);
}

void frc_write_half(struct device *device, uint8_t block, enum frc_code half, struct cursor data,
		    frc_packet_step *verified)
{
	struct frc *frc = device_state(device);

	frc->write.half = half;
	frc->write.verified = verified;
	cursor_bytes(&data, WIRE_BE, frc->write.data, FRC_HALF_SIZE);
	frc_disturb(device);
	frc_set_status(device, block, block_selected);
}

void frc_write(struct device *device, struct job *job)
{
	bool first = job->address % FRC_BLOCK_SIZE == 0;

	frc_write_half(device, block_at(job->address),
		       first ? FRC_WRITE_FIRST_HALF : FRC_WRITE_SECOND_HALF,
		       cursor_over(job->data, job->length), frc_done);
}
