/*
 * handover line|ring|iceoryx send|receive DIR COUNT FILE
 *
 * One event from a spinning process to another, with no port and no daemon. The sender starts after
 * a line on standard input.
 */
#include <iceoryx_binding_c/log.h>
#include <iceoryx_binding_c/publisher.h>
#include <iceoryx_binding_c/runtime.h>
#include <iceoryx_binding_c/subscriber.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#include "actor.h"
#include "ring.h"

#define INTERVAL_NS (20 * NS_PER_US)
#define RING_SIZE (16 << 20)
#define LINE_SIZE 64

static _Atomic uint64_t *line;
static struct ring_writer *writer;
static struct rfidd_events *events;
static iox_pub_t publisher;
static iox_sub_t subscriber;

static void open_line(const char *dir)
{
	REQUIRE(chdir(dir) == 0);
	line = map_shared("line", LINE_SIZE);
}

static void send_line(size_t index)
{
	atomic_store_explicit(line, index + 1, memory_order_release);
}

static void receive_line(size_t index)
{
	while (atomic_load_explicit(line, memory_order_acquire) <= index)
		;
}

static void open_writer(const char *dir)
{
	struct problem note;

	REQUIRE(ring_writer_open(dir, RING_SIZE, &writer, &note) == 0);
}

static void open_events(const char *dir)
{
	REQUIRE(rfidd_events_open(dir, RFIDD_FROM_NOW, &events) == 0);
}

static void send_ring(UNUSED size_t index)
{
	static const uint8_t id[8] = { 0x80, 0x00, 0xf5, 0x80, 0x07, 0x6c, 0x2b, 0xa9 };
	static const struct rfidd_event arrival = { .kind = RFIDD_EVENT_ARRIVE,
						    .reader = "gate-1",
						    .tag_type = "fdx_b",
						    .id = id,
						    .id_len = sizeof(id) };

	ring_publish(writer, &arrival);
}

static void receive_ring(UNUSED size_t index)
{
	const struct rfidd_event *event;

	while (rfidd_events_next(events, 0, &event) == 0)
		;
}

static void open_publisher(UNUSED const char *dir)
{
	static iox_pub_storage_t storage;
	iox_pub_options_t options;

	iox_set_loglevel(Iceoryx_LogLevel_Error);
	iox_runtime_init("rfidd-bench-sender");
	iox_pub_options_init(&options);
	options.subscriberTooSlowPolicy = ConsumerTooSlowPolicy_WAIT_FOR_CONSUMER;
	publisher = iox_pub_init(&storage, "rfidd", "bench", "tag", &options);
}

static void open_subscriber(UNUSED const char *dir)
{
	static iox_sub_storage_t storage;
	iox_sub_options_t options;

	iox_set_loglevel(Iceoryx_LogLevel_Error);
	iox_runtime_init("rfidd-bench-receiver");
	iox_sub_options_init(&options);
	options.queueFullPolicy = QueueFullPolicy_BLOCK_PRODUCER;
	subscriber = iox_sub_init(&storage, "rfidd", "bench", "tag", &options);
}

static void *chunk;
static const void *taken;

/* Borrowing a chunk and giving it back are left out of the time. */
static void borrow_chunk(void)
{
	while (!iox_pub_has_subscribers(publisher))
		;
	REQUIRE(iox_pub_loan_chunk(publisher, &chunk, LINE_SIZE) == AllocationResult_SUCCESS);
}

static void give_back_chunk(void)
{
	if (taken)
		iox_sub_release_chunk(subscriber, taken);
}

static void send_iceoryx(size_t index)
{
	*(size_t *)chunk = index;
	iox_pub_publish_chunk(publisher, chunk);
}

static void receive_iceoryx(size_t index)
{
	while (iox_sub_take_chunk(subscriber, &taken) != ChunkReceiveResult_SUCCESS)
		;
	REQUIRE(*(const size_t *)taken == index);
}

static const struct side {
	const char *way, *role;
	void (*open)(const char *dir);
	void (*prepare)(void);
	void (*step)(size_t index);
} sides[] = {
	{ "line", "send", open_line, NULL, send_line },
	{ "line", "receive", open_line, NULL, receive_line },
	{ "ring", "send", open_writer, NULL, send_ring },
	{ "ring", "receive", open_events, NULL, receive_ring },
	{ "iceoryx", "send", open_publisher, borrow_chunk, send_iceoryx },
	{ "iceoryx", "receive", open_subscriber, give_back_chunk, receive_iceoryx },
};

static void run(const struct side *side, bool sending, int64_t *times, size_t count)
{
	int64_t due_ns = 0;

	for (size_t i = 0; i < count; i++) {
		int64_t now_ns = 0;

		if (side->prepare)
			side->prepare();
		while (sending && (now_ns = monotonic_ns()) < due_ns)
			;
		due_ns = (i == 0 ? now_ns : due_ns) + INTERVAL_NS;
		side->step(i);
		times[i] = sending ? now_ns : monotonic_ns();
	}
}

void act_handover(char **arguments)
{
	const struct side *side = sides;
	bool sending = strcmp(arguments[1], "send") == 0;
	size_t count = number(arguments[3]);
	int64_t *times = times_new(count);

	while (strcmp(side->way, arguments[0]) != 0 || strcmp(side->role, arguments[1]) != 0)
		REQUIRE(++side < sides + ARRAY_SIZE(sides));
	side->open(arguments[2]);
	mlockall(MCL_CURRENT);
	say("ready");
	REQUIRE(!sending || getchar() != EOF);
	run(side, sending, times, count);
	times_save(times, count, arguments[4]);
	say("done");
	while (getchar() != EOF)
		;
}
