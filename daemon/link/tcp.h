/* The system calls of a TCP link. */
#pragma once

#include <netdb.h>

#include "link/endpoint.h"

/* Whether the host is a literal address, which tcp_resolve() does not block on. */
bool tcp_host_is_numeric(const struct endpoint *endpoint);
int tcp_resolve(const struct endpoint *endpoint, struct addrinfo **addresses,
		struct problem *problem);

/* A socket that sends at once, and fails within five seconds of its peer falling silent. */
int tcp_socket(const struct addrinfo *address);
