/* Reads and writes of any range, which may take several commands, while replies come twice. */
#include "base/hex.h"
#include "fuzz/stage/property.h"
#include "fuzz/stage/stage.h"

#define MEMORY_SIZE 40
#define UNIT 8 /* a multiple of every tag's own */
#define ROUNDS 20

static const struct profile_tag *tag;

static char *random_hex(char *hex, size_t length, unsigned *seed)
{
	uint8_t bytes[MEMORY_SIZE];

	for (size_t i = 0; i < length; i++)
		bytes[i] = rand_r(seed) >> 8;
	return hex_format(hex, bytes, length);
}

static void enter(void)
{
	assert_non_null(stage_tell("enter " FIRST_READER " %s %s", tag->id, tag->options));
	stage_wait(1000);
}

static void open_stage(const struct profile *profile, unsigned *seed)
{
	size_t setups = profile_setup_count(profile);
	char hex[HEX_SIZE(MEMORY_SIZE)];

	stage_open(profile, &profile->setups[*seed % setups], "")->paced = *seed / setups % 2;
	tag = &profile->tags[0];
	assert_non_null(stage_tell("fault " FIRST_READER " seed=%u twice=50%%", *seed));
	enter();
	assert_non_null(stage_tell("tag %s data=%s", tag->id, random_hex(hex, MEMORY_SIZE, seed)));
}

static void expect_on_tag(unsigned address, const char *hex, size_t length)
{
	const char *truth = length ? stage_tell("memory %s %u %zu", tag->id, address, length) : "";

	assert_non_null(truth);
	if (strncmp(hex, truth, 2 * length) != 0)
		test_fail("at %u the tag holds %s, not %s", address, truth, hex);
}

static unsigned a_read_gives_the_bytes_asked_for(const struct profile *profile, unsigned seed)
{
	unsigned good = 0;

	open_stage(profile, &seed);
	for (int round = 0; round < ROUNDS; round++) {
		unsigned address = rand_r(&seed) % MEMORY_SIZE;
		unsigned length = 1 + rand_r(&seed) % (MEMORY_SIZE - address);

		stage_request(0, "Read",
			      json_pack("{s:s, s:i, s:i, s:i}", "reader", FIRST_READER, "address",
					address, "length", length, "timeout_ms", 5000));

		json_auto_t *reply = stage_await_reply(0);
		const json_t *result = json_object_get(reply, "parameters");
		const json_t *data = json_object_get(result, "data");
		const char *who = json_string_value(json_object_get(result, "who"));

		if (who && strcmp(who, "tag") == 0)
			test_fail("the tag is blamed, though it is there");
		if (data)
			expect_on_tag(address, json_string_value(data), length);
		good += data != NULL;
	}
	stage_close();
	return good;
}

/* The tag leaves meanwhile, so that one piece's receipt could stand in for the next one's error. */
static unsigned what_is_reported_written_is_on_the_tag(const struct profile *profile, unsigned seed)
{
	unsigned good = 0;

	open_stage(profile, &seed);
	for (int round = 0; round < ROUNDS; round++) {
		unsigned address = rand_r(&seed) % (MEMORY_SIZE / UNIT) * UNIT;
		char hex[HEX_SIZE(MEMORY_SIZE)];

		stage_request(0, "Write",
			      json_pack("{s:s, s:i, s:s, s:i}", "reader", FIRST_READER, "address",
					address, "data",
					random_hex(hex, MEMORY_SIZE - address, &seed), "timeout_ms",
					5000));
		stage_wait(rand_r(&seed) % (8 << rand_r(&seed) % 8));
		assert_non_null(stage_tell("leave " FIRST_READER " %s", tag->id));

		json_auto_t *reply = stage_await_reply(0);
		size_t written = json_integer_value(
			json_object_get(json_object_get(reply, "parameters"), "written"));

		expect_on_tag(address, hex, written);
		good += written > 0;
		enter();
	}
	stage_close();
	return good;
}

int main(void)
{
	static const struct property properties[] = {
		PROPERTY(a_read_gives_the_bytes_asked_for, 36),
		PROPERTY(what_is_reported_written_is_on_the_tag, 36),
	};

	return properties_run(properties, ARRAY_SIZE(properties));
}
