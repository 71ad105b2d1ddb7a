#include "property.h"

#include <stdio.h>

#include "base/problem.h"

struct trial {
	const struct property *property;
	const struct driver *driver;
	struct problem name;
	unsigned seed;
	bool passed;
};

static void run_trial(void **state)
{
	struct trial *trial = *state;
	const char *seeds = getenv("PROPERTY_SEEDS");
	unsigned last = trial->property->seeds, cases = 0;
	char *rest;

	trial->seed = 1;
	if (seeds) {
		trial->seed = strtoul(seeds, &rest, 10);
		last = *rest == '-' ? strtoul(rest + 1, NULL, 10) : trial->seed;
	}
	for (; trial->seed <= last; trial->seed++)
		cases += trial->property->check(profile_find(trial->driver->name), trial->seed);
	print_message("%u cases\n", cases);
	assert_true(cases > 0 || seeds);
	trial->passed = true;
}

static int name_the_seed(void **state)
{
	const struct trial *trial = *state;

	if (!trial->passed)
		print_error("To see it: STAGE_TRACE=1 PROPERTY_SEEDS=%u PROPERTY=%s\n", trial->seed,
			    trial->name.text);
	return 0;
}

int properties_run(const struct property *properties, size_t count)
{
	size_t driver_count = 1;

	while (drivers[driver_count])
		driver_count++;

	struct trial trials[count * driver_count];
	struct CMUnitTest tests[count * driver_count];

	for (size_t i = 0; i < ARRAY_SIZE(tests); i++) {
		struct trial *trial = &trials[i];

		*trial = (struct trial){ &properties[i / driver_count], drivers[i % driver_count] };
		problem_set(&trial->name, "%s/%s", trial->property->name, trial->driver->name);
		tests[i] = (struct CMUnitTest){ trial->name.text, run_trial, NULL, name_the_seed,
						trial };
	}
	cmocka_set_test_filter(getenv("PROPERTY"));
	return cmocka_run_group_tests(tests, NULL, NULL);
}
