/*
 * The least that can share a port: frames are copied to shared memory as they are, and a futex
 * tells of them. It shows what one more process costs on this machine, whatever that process does.
 */
#include <limits.h>
#include <linux/futex.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/syscall.h>

#include "actor.h"

#define SLOTS 4096

struct mailbox {
	_Atomic uint32_t posted;
	uint8_t frames[SLOTS][FRAME_SIZE];
};

struct mailbox *mailbox_open(const char *path)
{
	return map_shared(path, sizeof(struct mailbox));
}

void mailbox_post(struct mailbox *box, const uint8_t *frame)
{
	memcpy(box->frames[box->posted % SLOTS], frame, FRAME_SIZE);
	box->posted++;
	syscall(SYS_futex, &box->posted, FUTEX_WAKE, INT_MAX);
}

const uint8_t *mailbox_await(struct mailbox *box, uint32_t index)
{
	while (box->posted == index)
		syscall(SYS_futex, &box->posted, FUTEX_WAIT, index, NULL);
	REQUIRE(box->posted - index < SLOTS);
	return box->frames[index % SLOTS];
}
