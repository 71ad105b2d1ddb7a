/* The limit on all connections together, which takes more users than a test can be. */
#include "control/quota.h"
#include "testing.h"

static void the_last_64_of_1024_connections_are_for_admins(void **state)
{
	struct account *accounts[1025];
	struct failure failure;
	struct quotas quotas;

	quotas_init(&quotas);
	for (size_t i = 0; i < ARRAY_SIZE(accounts); i++) {
		accounts[i] = account_join(&quotas, i % 8);
		assert_int_equal(account_check_clients(accounts[i], ACCESS_OPERATE, &failure) == 0,
				 i < 960);
		assert_int_equal(account_check_clients(accounts[i], ACCESS_ADMIN, &failure) == 0,
				 i < 1024);
	}
	assert_int_equal(failure.fault, FAULT_LIMIT);
	assert_string_equal(failure.message.text, "rfidd already has 1024 clients");

	for (size_t i = 0; i < ARRAY_SIZE(accounts); i++)
		account_leave(accounts[i]);
	assert_true(list_empty(&quotas.accounts));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_last_64_of_1024_connections_are_for_admins),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
