/* Who may do what: a group for each level, and root and the daemon's own user as admins. */
#pragma once

#include "control/call.h"

/* Looks up the groups, which can block. One that does not exist has no members. */
void access_init(void);

const char *access_group(enum access access);
/* The peer of a Unix socket, as it was when it connected. */
struct caller access_of_peer(int fd);

/* Lets the members of the groups read the file, and no other group. */
void access_share_file(int fd);
