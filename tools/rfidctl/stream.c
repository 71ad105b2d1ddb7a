/* A call with many replies, which the library's one call and one reply cannot make. */
#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "base/places.h"
#include "output.h"
#include "rfidctl.h"

/* Returns the descriptor, or a negative errno value. */
static int connect_and_send(const char *message)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	if ((size_t)snprintf(address.sun_path, sizeof(address.sun_path), "%s/" CONTROL_SOCKET,
			     runtime_dir(NULL)) >= sizeof(address.sun_path))
		return -ENAMETOOLONG;

	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	/* A daemon that has too many clients says so, and hangs up without listening. */
	if (fd >= 0 && connect(fd, (const struct sockaddr *)&address, sizeof(address)) == 0 &&
	    (send(fd, message, strlen(message) + 1, MSG_NOSIGNAL) >= 0 || errno == EPIPE))
		return fd;

	int error = errno;

	close_if_open(&fd);
	return -error;
}

int daemon_stream(const char *method, json_t *parameters, FILE **stream)
{
	if (!parameters)
		return STATUS_USAGE;

	json_auto_t *call = json_pack("{s:s+, s:o, s:b}", "method", "org.rfidd.Control.", method,
				      "parameters", parameters, "more", true);
	char *message = checked(json_dumps(call, JSON_COMPACT));
	int fd = connect_and_send(message);

	free(message);
	if (fd < 0)
		return daemon_unreachable(fd);
	*stream = checked(fdopen(fd, "r"));
	return STATUS_DONE;
}

json_t *daemon_stream_next(FILE *stream)
{
	char *text = NULL;
	size_t size = 0;
	json_t *reply = getdelim(&text, &size, '\0', stream) > 0 ? json_loads(text, 0, NULL) : NULL;

	free(text);
	return reply;
}

void report_error_reply(const struct request *request, const json_t *reply)
{
	json_t *error = json_object_get(reply, "parameters");
	json_auto_t *line = json_pack("{s:O?}", "error", error);

	if (request->json)
		print_json(line);
	complain("%s",
		 *text_at(error, "message") ? text_at(error, "message") : text_at(reply, "error"));
}
