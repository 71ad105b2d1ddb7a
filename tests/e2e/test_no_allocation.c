/* Once a reader is scanning, its events cost the real daemon no heap allocation. */
#include <fcntl.h>

#include "families.h"

static void count_allocations(void)
{
	setenv("ALLOCATIONS_FILE", test_path("allocations"), 1);
	setenv("LD_PRELOAD", build_path("tests/preload/count_allocations.so"), 1);
}

static uint64_t allocations(int fd)
{
	uint64_t count;

	assert_int_equal(pread(fd, &count, sizeof(count), 0), sizeof(count));
	return count;
}

static void pass(const char *id)
{
	sim("enter r %s", id);
	await_event("{'kind':'arrive','id':'%s'}", id);
	for (int i = 0; i < 5; i++)
		await_event("{'kind':'read','id':'%s'}", id);
	sim("leave r %s", id);
	await_event("{'kind':'depart','id':'%s'}", id);
}

static void arrivals_reads_and_departures_allocate_nothing(void **state)
{
	const struct family *family = *state;
	int fd = keep_fd(open(test_path("allocations"), O_RDWR | O_CREAT | O_CLOEXEC, 0600));

	assert_int_equal(ftruncate(fd, sizeof(uint64_t)), 0);
	write_config("[reader r]\ndriver = %s\nport = %s\nreport = all\ndepart_ms = 200",
		     family->driver, sim("reader r %s speed=10", family->driver));
	daemon_start_prepared(count_allocations);
	await_event("{'kind':'online'}");
	pass(family->id);

	uint64_t before = allocations(fd);

	assert_true(before > 0);
	pass(family->other_id);
	pass(family->id);
	assert_int_equal(allocations(fd), before);
}

int main(void)
{
	struct CMUnitTest tests[FAMILY_COUNT];

	FAMILY_TESTS(tests, arrivals_reads_and_departures_allocate_nothing);
#ifdef __SANITIZE_ADDRESS__
	/* The sanitizer has an allocator of its own. */
	cmocka_set_skip_filter("*");
#endif
	return cmocka_run_group_tests(tests, NULL, NULL);
}
