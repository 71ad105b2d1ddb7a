/* Sets one process's wall clock off by the seconds that the link $RFIDD_CLOCK_STEP spells. */
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the header's are reserved
int clock_gettime(clockid_t clock, struct timespec *time)
{
	const char *path = getenv("RFIDD_CLOCK_STEP");
	char seconds[32] = "";
	int result = (int)syscall(SYS_clock_gettime, clock, time);

	if (clock == CLOCK_REALTIME && path && readlink(path, seconds, sizeof(seconds) - 1) > 0)
		time->tv_sec += strtol(seconds, NULL, 10);
	return result;
}
