/* The daemon where io_uring is forbidden, as it is in a container's default profile. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "harness.h"

static unsigned refusal;

static void forbid_io_uring(void)
{
	struct sock_filter steps[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | refusal),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog filter = { ARRAY_SIZE(steps), steps };

	if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0 ||
	    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) < 0)
		abort();
}

static struct process *run_refused(unsigned code, const char *options)
{
	refusal = code;
	return process_start_prepared(forbid_io_uring, text_of("rfidd %s --config %s", options,
							       write_config("[daemon]")));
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
