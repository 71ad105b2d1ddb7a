/*
 * pest SOCKET
 *
 * A client that keeps the control socket full of calls, and throws the replies away.
 */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "actor.h"

static const char call[] = "{\"method\":\"org.rfidd.Control.ListReaders\"}";
static int fd;

static void *drain(UNUSED void *unused)
{
	char replies[65536];

	while (read(fd, replies, sizeof(replies)) > 0)
		;
	return NULL;
}

void act_pest(char **arguments)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	char calls[64][sizeof(call)];
	pthread_t drainer;

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", arguments[0]);
	fd = socket(AF_UNIX, SOCK_STREAM, 0);
	REQUIRE(fd >= 0);
	REQUIRE(connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0 &&
		pthread_create(&drainer, NULL, drain, NULL) == 0);
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
		memcpy(calls[i], call, sizeof(call));
	say("ready");
	for (;;)
		write_all(fd, calls, sizeof(calls));
}
