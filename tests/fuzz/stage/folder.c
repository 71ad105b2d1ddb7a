#include "folder.h"

#include <stdio.h>

#include "ring.h"
#include "testing.h"

static char folder[] = "/dev/shm/rfidd-fuzz-XXXXXX";
static char ring[sizeof(folder) + sizeof(RING_FILE)];

static void remove_folder(void)
{
	unlink(ring);
	rmdir(folder);
}

const char *folder_path(void)
{
	if (!*ring) {
		assert_non_null(mkdtemp(folder));
		snprintf(ring, sizeof(ring), "%s/" RING_FILE, folder);
		atexit(remove_folder);
	}
	return folder;
}

const char *folder_ring_path(void)
{
	folder_path();
	return ring;
}
