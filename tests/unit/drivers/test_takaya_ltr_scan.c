/* The Takaya LTR driver's framing, set-up and scanning. */
#include "base/hex.h"
#include "takaya_peer.h"

static void the_greeting_is_a_version_request(void **state)
{
	ltr_open("");
	rig_expect(ltr, "02 00 4F 01 90 03 E5 0D");
}

static void a_report_counts_though_nothing_is_answered(void **state)
{
	ltr_open("depart_ms = 200");
	rig_feed(ltr, LTR_REPORT);
	assert_string_equal(rig_events(ltr), "online, arrive " LTR_ID);
	rig_advance(ltr, 250);
	assert_string_equal(rig_events(ltr), "depart " LTR_ID " unseen");
}

static void a_report_may_be_split_at_any_byte(void **state)
{
	uint8_t report[16];

	assert_int_equal(hex_parse(LTR_REPORT, report, sizeof(report)), sizeof(report));
	ltr_start("report = all");
	for (size_t split = 1; split < sizeof(report); split++) {
		rig_feed_bytes(ltr, report, split);
		assert_string_equal(rig_events(ltr), "");
		rig_feed_bytes(ltr, report + split, sizeof(report) - split);
		assert_string_equal(rig_events(ltr),
				    split == 1 ? "arrive " LTR_ID : "read " LTR_ID);
	}
}

static void noise_does_not_hold_up_a_report(void **state)
{
	static const char *const noises[] = {
		"FF 0D 03",    "02",          "02 00",       "02 00 49",
		"02 00 49 FF", "02 00 30 9B", "02 00 31 F0", "02 00 4D FF",
		"02 00 77 40", "02 00 30 0A", "02 00 31 0A", "02 00 49 09 00 00 01",
	};

	ltr_start("report = all");
	rig_feed(ltr, LTR_REPORT);
	rig_events(ltr);
	for (size_t i = 0; i < ARRAY_SIZE(noises); i++) {
		rig_feed(ltr, noises[i]);
		rig_feed(ltr, LTR_REPORT);
		assert_string_equal(rig_events(ltr), "read " LTR_ID);
	}
}

static void no_flipped_bit_makes_a_sighting(void **state)
{
	uint8_t report[16];

	ltr_start("");
	for (size_t bit = 0; bit < 8 * sizeof(report); bit++) {
		hex_parse(LTR_REPORT, report, sizeof(report));
		report[bit / 8] ^= 1 << bit % 8;
		rig_feed_bytes(ltr, report, sizeof(report));
	}
	assert_string_equal(rig_events(ltr), "");
}

static void an_id_may_hold_control_bytes(void **state)
{
	ltr_start("");
	ltr_feed("49 09 06 02 00 49 09 03 0D 02 03");
	assert_string_equal(rig_events(ltr), "arrive 03020D0309490002");
}

static void a_report_inside_an_echo_is_no_sighting(void **state)
{
	ltr_start("");
	ltr_feed("4D 13 8C 02 02 " LTR_REPORT);
	assert_string_equal(rig_events(ltr), "");
}

static void each_scan_has_its_mode(void **state)
{
	static const char *const modes[][2] = { { "scan = fdx", "4D 02 00 05" },
						{ "scan = animal", "4D 02 00 06" } };

	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		ltr_open(modes[i][0]);
		ltr_exchange(LTR_GET_VERSION, LTR_VERSION);
		ltr_exchange(LTR_PAUSE, LTR_MODE_SET);
		ltr_expect(modes[i][1]);
		ltr_teardown(NULL);
	}
}

static void scan_off_stops_a_reader_that_was_streaming(void **state)
{
	ltr_open("scan = off");
	rig_feed(ltr, LTR_REPORT);
	ltr_exchange(LTR_GET_VERSION, LTR_VERSION);
	ltr_exchange(LTR_PAUSE, LTR_MODE_SET);
	assert_string_equal(rig_events(ltr), "online");
}

static void a_reporting_reader_is_asked_nothing(void **state)
{
	ltr_start("");
	for (int i = 0; i < 50; i++) {
		rig_feed(ltr, LTR_REPORT);
		rig_advance(ltr, 100);
	}
	assert_false(rig_has_sent(ltr));
}

static void a_quiet_reader_is_asked_once_a_second(void **state)
{
	ltr_start("");
	for (int i = 0; i < 3; i++) {
		rig_advance(ltr, 990);
		assert_false(rig_has_sent(ltr));
		rig_advance(ltr, 10);
		assert_true(rig_has_sent(ltr));
		ltr_exchange(LTR_GET_MODE, LTR_MODE("50"));
	}
}

static void a_silent_reset_makes_no_departure(void **state)
{
	ltr_start("");
	rig_feed(ltr, LTR_REPORT);
	ltr_exchange(LTR_GET_MODE, LTR_MODE("00"));
	ltr_exchange(LTR_GET_VERSION, LTR_VERSION);
	ltr_exchange(LTR_PAUSE, LTR_MODE_SET);
	ltr_exchange(LTR_RESUME, LTR_MODE_SET);
	rig_advance(ltr, 100);
	rig_feed(ltr, LTR_REPORT);
	assert_string_equal(rig_events(ltr), "arrive " LTR_ID);
}

static void the_greeting_lets_late_replies_pass(void **state)
{
	ltr_start("");
	ltr_expect(LTR_GET_MODE);
	ltr_expect(LTR_GET_VERSION);
	ltr_feed(LTR_NACK("42"));
	ltr_feed(LTR_MODE("50"));
	rig_advance(ltr, 100);
	assert_false(rig_has_sent(ltr));
	ltr_feed(LTR_VERSION);
	ltr_expect(LTR_PAUSE);
}

static void a_mute_reader_goes_offline_within_five_seconds(void **state)
{
	ltr_start("");
	rig_advance(ltr, 5000);
	assert_contains(rig_events(ltr), "offline");
}

static void a_changed_setting_restarts_the_reader_only_once(void **state)
{
	ltr_open("buzzer = no");
	for (int round = 0; round < 2; round++) {
		ltr_exchange(LTR_GET_VERSION, LTR_VERSION);
		ltr_exchange(LTR_PAUSE, LTR_MODE_SET);
		ltr_exchange("4D 02 03 00", "30 03 03 00 E2");
		ltr_exchange("4D 03 04 00 E0", "30 01 04");
		if (round == 0)
			ltr_exchange("4D 01 0A", "30 01 0A");
	}
	ltr_expect(LTR_RESUME);
}

static void a_slow_start_after_a_reset_makes_no_departure(void **state)
{
	ltr_start("");
	rig_feed(ltr, LTR_REPORT);
	ltr_expect(LTR_GET_MODE);
	ltr_expect(LTR_GET_VERSION);
	ltr_exchange(LTR_GET_VERSION, LTR_VERSION);
	ltr_exchange(LTR_PAUSE, LTR_MODE_SET);
	ltr_exchange(LTR_RESUME, LTR_MODE_SET);
	rig_advance(ltr, 150);
	rig_feed(ltr, LTR_REPORT);
	assert_string_equal(rig_events(ltr), "arrive " LTR_ID);
}

static void a_dead_readers_tag_is_not_said_to_have_left(void **state)
{
	ltr_start("");
	rig_feed(ltr, LTR_REPORT);
	rig_advance(ltr, 5000);
	assert_string_equal(rig_events(ltr),
			    "arrive " LTR_ID ", offline silent, depart " LTR_ID " offline");
}

static void a_slow_answer_about_the_mode_still_counts(void **state)
{
	ltr_start("");
	rig_feed(ltr, LTR_REPORT);
	ltr_expect(LTR_GET_MODE);
	rig_advance(ltr, 400);
	ltr_feed(LTR_MODE("50"));
	rig_advance(ltr, 240);
	assert_string_equal(rig_events(ltr), "arrive " LTR_ID ", depart " LTR_ID " unseen");
	assert_int_equal(rig_counter(ltr, "timeouts"), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		LTR_TEST(the_greeting_is_a_version_request),
		LTR_TEST(a_report_counts_though_nothing_is_answered),
		LTR_TEST(a_report_may_be_split_at_any_byte),
		LTR_TEST(noise_does_not_hold_up_a_report),
		LTR_TEST(no_flipped_bit_makes_a_sighting),
		LTR_TEST(an_id_may_hold_control_bytes),
		LTR_TEST(a_report_inside_an_echo_is_no_sighting),
		LTR_TEST(each_scan_has_its_mode),
		LTR_TEST(scan_off_stops_a_reader_that_was_streaming),
		LTR_TEST(a_reporting_reader_is_asked_nothing),
		LTR_TEST(a_quiet_reader_is_asked_once_a_second),
		LTR_TEST(a_silent_reset_makes_no_departure),
		LTR_TEST(the_greeting_lets_late_replies_pass),
		LTR_TEST(a_mute_reader_goes_offline_within_five_seconds),
		LTR_TEST(a_changed_setting_restarts_the_reader_only_once),
		LTR_TEST(a_slow_start_after_a_reset_makes_no_departure),
		LTR_TEST(a_dead_readers_tag_is_not_said_to_have_left),
		LTR_TEST(a_slow_answer_about_the_mode_still_counts),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
