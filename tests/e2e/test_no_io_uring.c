/* The daemon where io_uring is forbidden, as it is in a container's default profile. */
#include "no_io_uring.h"

static struct process *run_refused(unsigned code, const char *options)
{
	return start_without_io_uring(
		code, text_of("rfidd %s --config %s", options, write_config("[daemon]")));
}

static void a_ban_is_named_with_its_cures(void **state)
{
	const char *complaint = assert_status(run_refused(EPERM, ""), 1)->err;

	assert_contains(complaint, "kernel.io_uring_disabled");
	assert_contains(complaint, "seccomp");
}

static void a_kernel_without_it_is_named(void **state)
{
	assert_contains(assert_status(run_refused(ENOSYS, ""), 1)->err, "io_uring");
}

static void checking_a_file_does_not_need_it(void **state)
{
	assert_status(run_refused(EPERM, "--check"), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		E2E_TEST(a_ban_is_named_with_its_cures),
		E2E_TEST(a_kernel_without_it_is_named),
		E2E_TEST(checking_a_file_does_not_need_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
