/* Counts a program's heap allocations in the 8-byte file that ALLOCATIONS_FILE names. */
#include <fcntl.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* The C library's own entry points. */
void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_calloc(size_t nmemb, size_t size) __asm__("__libc_calloc");
void *real_realloc(void *ptr, size_t size) __asm__("__libc_realloc");

static _Atomic uint64_t early, *allocations = &early;

__attribute__((constructor)) static void share_the_count(void)
{
	const char *path = getenv("ALLOCATIONS_FILE");
	int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;

	if (fd < 0)
		abort();
	allocations = mmap(NULL, sizeof(*allocations), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	close(fd);
}

void *malloc(size_t size)
{
	++*allocations;
	return real_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
	++*allocations;
	return real_calloc(nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
	++*allocations;
	return real_realloc(ptr, size);
}
