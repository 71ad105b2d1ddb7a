/*
 * The folder base/ holds the few helpers that the library, the daemon and the tools all need.
 * They know nothing of RFID, and none is exported from librfidd.
 */
#pragma once

#include <stddef.h>
#include <stdlib.h>
#include <sys/param.h> /* MIN, MAX */
#include <unistd.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define container_of(pointer, type, member)                                                        \
	((type *)(void *)((char *)(pointer)-offsetof(type, member)))

#define UNUSED __attribute__((unused))
#define PRINTF(string_index) __attribute__((format(printf, (string_index), (string_index) + 1)))
#define PRINTF_VA(string_index) __attribute__((format(printf, (string_index), 0)))
#define CLEANUP(function) __attribute__((cleanup(function)))

static inline void close_if_open(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

/* For keeping a descriptor that has a CLEANUP, which then closes the one that it replaces. */
static inline void swap_fds(int *a, int *b)
{
	int first = *a;

	*a = *b;
	*b = first;
}
