#pragma once

/* A run-time folder of this process's own, which goes with its ring when the process ends. */
const char *folder_path(void);
const char *folder_ring_path(void);
