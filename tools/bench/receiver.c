/*
 * receiver WAY ADDRESS READERS COUNT FILE
 *
 * The application: notes when it holds each frame or event. After the last, or SIGTERM, it saves
 * the times. It stays until SIGTERM, so that its end disturbs no other receiver.
 */
#include <mosquitto.h>
#include <poll.h>
#include <rfidd/rfidd.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <zmq.h>

#include "actor.h"

static struct {
	int64_t *times, *seen; /* by frame, and by reader */
	size_t readers, count, received;
	const char *path;
} notes;

/* Returns whether more are to come. */
static bool note(uint32_t reader)
{
	int64_t now_ns = monotonic_ns();

	if (reader < notes.readers) {
		size_t index = (size_t)notes.seen[reader]++ * notes.readers + reader;

		REQUIRE(index < notes.count);
		notes.times[index] = now_ns;
		notes.received++;
	}
	return notes.received < notes.count;
}

static bool note_frame(const uint8_t *frame)
{
	return note(frame_reader(frame));
}

static void save_and_exit(UNUSED int signal)
{
	// NOLINTNEXTLINE(bugprone-signal-handler): unless it fails, it makes only system calls
	times_save(notes.times, notes.count, notes.path);
	_exit(0);
}

/* Locked memory spares every contender its page faults, where the limit allows. */
static void get_ready(void)
{
	mlockall(MCL_CURRENT);
	say("ready");
}

static void from_port(const char *port, int blocking)
{
	int fd = port_open(port, blocking);

	get_ready();
	port_read_frames(fd, note_frame);
}

enum {
	RING_SLEEP,
	RING_SPIN,
	RING_POLL
};

static void from_ring(const char *dir, int way)
{
	const struct rfidd_event *event;
	struct rfidd_events *events;

	REQUIRE(rfidd_events_open(dir, RFIDD_FROM_NOW, &events) == 0);

	struct pollfd bell = { way == RING_POLL ? rfidd_events_fd(events) : -1, POLLIN, 0 };

	get_ready();
	for (;;) {
		int result = rfidd_events_next(events, way == RING_SLEEP ? -1 : 0, &event);

		REQUIRE(result >= 0);
		if (result == 0 && way == RING_POLL)
			poll(&bell, 1, -1);
		if (result > 0 &&
		    (event->kind == RFIDD_EVENT_ARRIVE || event->kind == RFIDD_EVENT_READ) &&
		    !note(id_reader(event->id)))
			return;
	}
}

static void from_mailbox(const char *path, UNUSED int way)
{
	struct mailbox *box = mailbox_open(path);

	get_ready();
	for (uint32_t index = 0; note_frame(mailbox_await(box, index)); index++)
		;
}

static void on_subscribed(UNUSED struct mosquitto *client, UNUSED void *context, UNUSED int id,
			  UNUSED int count, UNUSED const int *granted)
{
	get_ready();
}

static void on_message(UNUSED struct mosquitto *client, UNUSED void *context,
		       const struct mosquitto_message *message)
{
	note_frame(message->payload);
}

static void from_mqtt(const char *socket_path, UNUSED int way)
{
	struct mosquitto *client = mqtt_connect(socket_path);

	mosquitto_subscribe_callback_set(client, on_subscribed);
	mosquitto_message_callback_set(client, on_message);
	REQUIRE(mosquitto_subscribe(client, NULL, MQTT_TOPIC, 0) == 0);
	while (notes.received < notes.count)
		REQUIRE(mosquitto_loop(client, 1000, 1) == 0);
}

/* The relay greets a new subscriber with an empty message. */
static void from_zeromq(const char *address, UNUSED int way)
{
	void *socket = zeromq_socket(ZMQ_SUB);
	uint8_t frame[FRAME_SIZE];

	REQUIRE(zmq_connect(socket, address) == 0 &&
		zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "", 0) == 0 &&
		zmq_recv(socket, frame, sizeof(frame), 0) == 0);
	get_ready();
	while (zmq_recv(socket, frame, sizeof(frame), 0) == FRAME_SIZE && note_frame(frame))
		;
}

static const struct way {
	const char *name;
	void (*receive)(const char *address, int variant);
	int variant;
} ways[] = {
	{ "read", from_port, true },           { "read-spin", from_port, false },
	{ "ring", from_ring, RING_SLEEP },     { "ring-spin", from_ring, RING_SPIN },
	{ "ring-poll", from_ring, RING_POLL }, { "mqtt", from_mqtt, 0 },
	{ "zeromq", from_zeromq, 0 },          { "mailbox", from_mailbox, 0 },
};

void act_receiver(char **arguments)
{
	const struct way *way = ways;

	while (strcmp(way->name, arguments[0]) != 0)
		REQUIRE(++way < ways + ARRAY_SIZE(ways));
	notes.readers = number(arguments[2]);
	notes.count = number(arguments[3]);
	notes.path = arguments[4];
	notes.times = times_new(notes.count);
	notes.seen = times_new(notes.readers);
	signal(SIGTERM, save_and_exit);
	way->receive(arguments[1], way->variant);
	say("received");
	for (;;)
		pause();
}
