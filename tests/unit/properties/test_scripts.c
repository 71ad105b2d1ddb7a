/* Random scripts, as the drivers' fuzzers play them: every fault, request and forgery there is. */
#include "fuzz/stage/property.h"
#include "fuzz/stage/script.h"
#include "rig.h"

#define SCRIPT_SIZE 300

struct outcome {
	unsigned departures, successes;
	struct buffer events, sent;
};

static void outcome_deinit(struct outcome *outcome)
{
	buffer_deinit(&outcome->events);
	buffer_deinit(&outcome->sent);
}

static struct outcome play(const struct profile *profile, unsigned seed, unsigned split)
{
	uint8_t bytes[SCRIPT_SIZE];
	struct cursor script = cursor_over(bytes, sizeof(bytes));

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = rand_r(&seed) >> 8;

	struct scene *scene = script_open(profile, &script);

	scene->split = split;
	script_play(&script);

	struct outcome outcome = { scene->referee.departures, scene->successes };
	const char *events = rig_events(scene->rig);

	buffer_add(&outcome.events, events, strlen(events) + 1);
	buffer_add(&outcome.sent, scene->sent.bytes, scene->sent.length);
	stage_close();
	return outcome;
}

/* The stage's referee is what checks this. */
static unsigned arrive_and_depart_alternate_and_requests_end_in_time(const struct profile *profile,
								     unsigned seed)
{
	CLEANUP(outcome_deinit) struct outcome outcome = play(profile, seed, 0);

	return outcome.departures > 0 && outcome.successes > 0;
}

static unsigned any_split_gives_the_same_events_and_answers(const struct profile *profile,
							    unsigned seed)
{
	CLEANUP(outcome_deinit) struct outcome whole = play(profile, seed, 0);
	CLEANUP(outcome_deinit) struct outcome split = play(profile, seed, seed);

	assert_string_equal(whole.events.bytes, split.events.bytes);
	assert_int_equal(whole.successes, split.successes);
	assert_int_equal(whole.sent.length, split.sent.length);
	assert_memory_equal(whole.sent.bytes, split.sent.bytes, whole.sent.length);
	return whole.departures > 0;
}

int main(void)
{
	static const struct property properties[] = {
		PROPERTY(arrive_and_depart_alternate_and_requests_end_in_time, 200),
		PROPERTY(any_split_gives_the_same_events_and_answers, 60),
	};

	return properties_run(properties, ARRAY_SIZE(properties));
}
