#include "link/tcp.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>

/* Keep-alive probes are answered by the peer's TCP, so they disturb no reader. */
static const struct {
	int level, name, value;
} options[] = {
	{ IPPROTO_TCP, TCP_NODELAY, 1 },
	{ SOL_SOCKET, SO_KEEPALIVE, 1 },
	{ IPPROTO_TCP, TCP_KEEPIDLE, 1 },
	{ IPPROTO_TCP, TCP_KEEPINTVL, 1 },
	{ IPPROTO_TCP, TCP_USER_TIMEOUT, 3500 /* ms */ },
};

bool tcp_host_is_numeric(const struct endpoint *endpoint)
{
	struct in6_addr address;

	return inet_pton(AF_INET, endpoint->place, &address) == 1 ||
	       inet_pton(AF_INET6, endpoint->place, &address) == 1;
}

int tcp_resolve(const struct endpoint *endpoint, struct addrinfo **addresses,
		struct problem *problem)
{
	struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV };
	char service[sizeof("65535")];

	snprintf(service, sizeof(service), "%u", endpoint->tcp_port);

	int error = getaddrinfo(endpoint->place, service, &hints, addresses);

	if (!error)
		return 0;
	*addresses = NULL;
	return problem_set(problem, "cannot look up %s: %s", endpoint->place, gai_strerror(error));
}

int tcp_socket(const struct addrinfo *address)
{
	int fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;
	for (size_t i = 0; i < ARRAY_SIZE(options); i++)
		setsockopt(fd, options[i].level, options[i].name, &options[i].value, sizeof(int));
	return fd;
}
