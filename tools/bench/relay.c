/*
 * relay mailbox|mqtt|zeromq PORT ADDRESS
 *
 * Shares a port the usual way: reads frames, and publishes each as it is.
 */
#include <mosquitto.h>
#include <string.h>
#include <zmq.h>

#include "actor.h"

static struct mailbox *mailbox;
static struct mosquitto *broker;
static void *publisher;

struct mosquitto *mqtt_connect(const char *socket_path)
{
	mosquitto_lib_init();

	struct mosquitto *client = mosquitto_new(NULL, true, NULL);

	/* Port 0 means a Unix socket. */
	REQUIRE(client && mosquitto_connect(client, socket_path, 0, 600) == 0 &&
		mosquitto_loop(client, 5000, 1) == 0);
	return client;
}

/* Its queues have no bound, so that it drops nothing. */
void *zeromq_socket(int type)
{
	void *socket = zmq_socket(zmq_ctx_new(), type);

	REQUIRE(socket && zmq_setsockopt(socket, ZMQ_SNDHWM, &(int){ 0 }, sizeof(int)) == 0 &&
		zmq_setsockopt(socket, ZMQ_RCVHWM, &(int){ 0 }, sizeof(int)) == 0);
	return socket;
}

static bool to_mailbox(const uint8_t *frame)
{
	mailbox_post(mailbox, frame);
	return true;
}

/* Without a thread of its own, the library writes at once if the socket has room. */
static bool to_mqtt(const uint8_t *frame)
{
	REQUIRE(mosquitto_publish(broker, NULL, MQTT_TOPIC, FRAME_SIZE, frame, 0, false) == 0);
	while (mosquitto_want_write(broker))
		REQUIRE(mosquitto_loop(broker, 1000, 1) == 0);
	return true;
}

static bool to_zeromq(const uint8_t *frame)
{
	return zmq_send(publisher, frame, FRAME_SIZE, 0) == FRAME_SIZE;
}

void act_relay(char **arguments)
{
	int port = port_open(arguments[1], true);
	char subscription;

	if (strcmp(arguments[0], "mailbox") == 0) {
		mailbox = mailbox_open(arguments[2]);
		say("ready");
		port_read_frames(port, to_mailbox);
		return;
	}
	if (strcmp(arguments[0], "mqtt") == 0) {
		broker = mqtt_connect(arguments[2]);
		say("ready");
		port_read_frames(port, to_mqtt);
		return;
	}
	publisher = zeromq_socket(ZMQ_XPUB);
	REQUIRE(zmq_bind(publisher, arguments[2]) == 0);
	say("ready");
	REQUIRE(zmq_recv(publisher, &subscription, 1, 0) == 1 &&
		zmq_send(publisher, "", 0, 0) == 0);
	port_read_frames(port, to_zeromq);
}
