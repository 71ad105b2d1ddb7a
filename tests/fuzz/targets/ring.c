/*
 * A damaged ring file. The input says what a daemon published, how the file was then spoilt, and
 * where consumers start. They may lose events, but must neither crash, hang nor go backwards; and
 * the next daemon's events must reach a new consumer.
 */
#include <fcntl.h>
#include <string.h>

#include "fuzz/stage/folder.h"
#include "ring.h"
#include "ring/cells.h"
#include "target.h"

#define FILE_SIZE (RING_HEADER_SIZE + RING_SIZE_MIN)
/* Each cell can give at most one event and one gap. */
#define EVENTS_MAX (2 * RING_SIZE_MIN / RING_CELL_SIZE)

static void publish(struct ring_writer *writer, size_t data_length)
{
	static const uint8_t bytes[RFIDD_DATA_MAX] = { 0x30, 0x74, 0x25, 0x7B };

	ring_publish(writer,
		     &(struct rfidd_event){ .kind = RFIDD_EVENT_ARRIVE,
					    .reader = "gate",
					    .tag_type = "epc_gen2",
					    .id = bytes,
					    .id_len = 12,
					    .data = bytes,
					    .data_len = data_length,
					    .reason = data_length % 2 ? "reason" : NULL,
					    .message = data_length % 2 ? "message" : NULL });
}

static struct ring_writer *open_writer(size_t size)
{
	struct ring_writer *writer;
	struct problem note;

	if (ring_writer_open(folder_path(), size, &writer, &note) < 0)
		test_fail("%s", note.text);
	return writer;
}

static void make_ring(struct cursor *input)
{
	unlink(folder_ring_path());

	struct ring_writer *writer = open_writer(RING_SIZE_MIN);
	unsigned count = cursor_u8(input), step = cursor_u8(input);

	for (unsigned i = 0; i < count; i++)
		publish(writer, i * step % RFIDD_DATA_MAX);
	ring_writer_close(writer);
}

/* Each patch is a place, a length and bytes; or, with no length, a cell that is copied there. */
static void spoil(struct cursor *input)
{
	CLEANUP(close_if_open) int fd = open(folder_ring_path(), O_RDWR | O_CLOEXEC);
	uint8_t cell[RING_CELL_SIZE];

	while (input->left > 0) {
		off_t offset = cursor_be16(input) % FILE_SIZE;
		size_t length = cursor_u8(input) % RING_CELL_SIZE;
		struct cursor patch = cursor_take(input, MIN(length, input->left));

		if (length == 0) {
			off_t from =
				RING_HEADER_SIZE + cursor_u8(input) * sizeof(cell) % RING_SIZE_MIN;

			assert_int_equal(pread(fd, cell, sizeof(cell), from), sizeof(cell));
			patch = cursor_over(cell, sizeof(cell));
			offset -= offset % RING_CELL_SIZE;
		}
		length = MIN(patch.left, (size_t)(FILE_SIZE - offset));
		assert_int_equal(pwrite(fd, patch.at, length, offset), length);
	}
}

static struct rfidd_events *open_consumer(uint64_t from)
{
	struct rfidd_events *events;

	return rfidd_events_open(folder_path(), from, &events) < 0 ? NULL : events;
}

static void drain(struct rfidd_events *events)
{
	const struct rfidd_event *event;
	uint64_t last = 0, stream = 0;

	for (size_t count = 0; events && rfidd_events_next(events, 0, &event) > 0; count++) {
		assert_true(count < 2 * EVENTS_MAX);
		if (count > 0 && event->stream == stream) {
			assert_true(event->seq > last);
			assert_int_equal(event->seq - last, MAX(event->lost, 1));
		}
		assert_int_equal(event->kind == RFIDD_EVENT_GAP, event->lost > 0);
		assert_true(event->id_len <= RFIDD_ID_MAX && event->data_len <= RFIDD_DATA_MAX);
		check_event_json(event);
		last = event->seq;
		stream = event->stream;
	}
}

static void check_next_daemon(size_t size)
{
	struct ring_writer *writer = open_writer(size);
	struct rfidd_events *events = open_consumer(RFIDD_FROM_NOW);
	const struct rfidd_event *event;

	assert_non_null(events);
	for (size_t length = 0; length <= RFIDD_DATA_MAX; length += RFIDD_DATA_MAX / 16) {
		uint64_t seq = ring_next_seq(writer);

		assert_int_equal(rfidd_events_next(events, 0, &event), 0);
		publish(writer, length);
		assert_int_equal(rfidd_events_next(events, 0, &event), 1);
		assert_int_equal(event->seq, seq);
		assert_int_equal(event->data_len, length);
	}
	rfidd_events_close(events);
	ring_writer_close(writer);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
	struct cursor input = cursor_over(bytes, length);
	uint64_t from = cursor_u8(&input);
	size_t next_size = RING_SIZE_MIN << cursor_u8(&input) % 2;
	off_t cut_to = cursor_be16(&input);

	make_ring(&input);

	struct rfidd_events *early = open_consumer(from);

	spoil(&input);
	if (cut_to > 0 && cut_to < FILE_SIZE)
		assert_int_equal(truncate(folder_ring_path(), cut_to), 0);

	struct rfidd_events *late = open_consumer(from);

	drain(early);
	drain(late);
	check_next_daemon(next_size);
	drain(late);
	rfidd_events_close(early);
	rfidd_events_close(late);
	return 0;
}
