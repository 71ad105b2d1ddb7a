/* Simulated readers behind a real ser2net, as behind a device server. */
#include "families.h"

static void work_through(const struct family *family, const char *scheme, const char *accepter)
{
	unsigned port;

	drop_fd(tcp_listen("127.0.0.1", &port));

	const char *yaml = write_file("ser2net.yaml",
				      "connection: &line\n"
				      "  accepter: %s,127.0.0.1,%u\n"
				      "  connector: serialdev,%s,9600n81,local\n"
				      "  options:\n"
				      "    chardelay: false\n"
				      "    kickolduser: true\n",
				      accepter, port, sim("reader r %s speed=10", family->driver));

	process_start("/usr/sbin/ser2net -n -u -P %s -c %s", test_path("pid"), yaml);
	daemon_start_with("[reader r]\ndriver = %s\nport = %s://127.0.0.1:%u\nline = 9600 8N1",
			  family->driver, scheme, port);
	await_event("{'kind':'online'}");
	sim("enter r %s %s", family->id, family->tag_keys);
	expect_event("{'kind':'arrive','id':'%s'}", family->id);
	call_ok("Write", "{'reader':'r','address':0,'data':'FFFFF0FF0D00FAFF'}");
	assert_string_equal(sim("memory %s 0 8", family->id), "FFFFF0FF0D00FAFF");
	assert_json_holds(call_ok("Read", "{'reader':'r','address':0,'length':8}"),
			  "{'data':'FFFFF0FF0D00FAFF'}");
	assert_int_equal(reader_counter("r", "damaged_frames"), 0);
}

static void raw_tcp(void **state)
{
	work_through(*state, "tcp", "tcp");
}

static void rfc2217(void **state)
{
	work_through(*state, "rfc2217", "telnet(rfc2217),tcp");
}

int main(void)
{
	struct CMUnitTest tests[2 * FAMILY_COUNT];

	FAMILY_TESTS(FAMILY_TESTS(tests, raw_tcp), rfc2217);
	cmocka_set_skip_filter("*/omron-v780");
	return cmocka_run_group_tests(tests, NULL, NULL);
}
