/*
 * Writers on a tiny ring are killed at random moments while consumers of each kind check every
 * event. RFIDD_STRESS_KILLS=N makes it longer.
 */
#include "ring_rig.h"

#include <poll.h>
#include <stdatomic.h>
#include <sys/mman.h>

#define KILLS_DEFAULT 200

enum style {
	SPINNING,
	SLEEPING,
	POLLING,
	STYLE_COUNT
};

/* Shared by all the processes. */
static struct {
	_Atomic uint64_t published; /* the last number of which that is certain */
	_Atomic uint64_t seen[STYLE_COUNT];
	_Atomic uint64_t events, gaps;
	_Atomic bool writing;
	uint64_t stream;
} * board;

static int write_until_killed(void *size)
{
	writer_start(*(size_t *)size);
	assert_int_equal(ring_stream(the_writer()), board->stream);

	/* The last writer may have died between publishing and saying so. */
	assert_in_range(ring_next_seq(the_writer()), board->published + 1, board->published + 2);
	board->published = ring_next_seq(the_writer()) - 1;
	for (;;) {
		sample_publish(the_writer());
		if (++board->published % 50 == 0)
			ring_wake(the_writer());
		board->writing = true;
	}
	return 0;
}

static const struct rfidd_event *next_in_style(struct rfidd_events *events, enum style style)
{
	const struct rfidd_event *event;
	int result;

	while ((result = rfidd_events_next(events, style == SLEEPING ? -1 : 0, &event)) == 0)
		if (style == POLLING)
			poll(&(struct pollfd){ rfidd_events_fd(events), POLLIN, 0 }, 1, -1);
	assert_int_equal(result, 1);
	return event;
}

static int consume_until_killed(void *argument)
{
	enum style style = *(enum style *)argument;
	struct rfidd_events *events = consumer_open(1);

	alarm(0);
	for (;;) {
		const struct rfidd_event *event = next_in_style(events, style);
		bool gap = event->kind == RFIDD_EVENT_GAP;

		assert_true(gap ? event->lost > 0 : sample_intact(event));
		assert_int_equal(event->seq, board->seen[style] + (gap ? event->lost : 1));
		assert_int_equal(event->stream, board->stream);
		board->seen[style] = event->seq;
		++*(gap ? &board->gaps : &board->events);
	}
	return 0;
}

/* Some writers change the ring's size, and some are killed while they are still starting. */
static void kill_a_writer(unsigned *seed)
{
	size_t size = rand_r(seed) % 8 ? TINY_RING : TINY_RING + 64 * (rand_r(seed) % 8);

	board->writing = false;

	pid_t writer = child_start(write_until_killed, &size);

	if (rand_r(seed) % 4)
		WAIT_UNTIL(board->writing);
	usleep(rand_r(seed) % 1000);
	assert_int_equal(child_kill(writer), 128 + SIGKILL);
}

static void no_event_is_torn_repeated_or_lost_in_silence(void **state)
{
	const char *kills = getenv("RFIDD_STRESS_KILLS");
	pid_t consumers[STYLE_COUNT];
	unsigned seed = 1;

	board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		     0);
	writer_start(TINY_RING);
	board->stream = ring_stream(the_writer());
	writer_stop();
	for (enum style style = 0; style < STYLE_COUNT; style++)
		consumers[style] = child_start(consume_until_killed, &style);
	for (long left = kills ? strtol(kills, NULL, 10) : KILLS_DEFAULT; left > 0; left--)
		kill_a_writer(&seed);

	writer_start(TINY_RING);
	publish_samples(1);
	for (enum style style = 0; style < STYLE_COUNT; style++) {
		WAIT_UNTIL(board->seen[style] == ring_next_seq(the_writer()) - 1);
		assert_int_equal(child_kill(consumers[style]), 128 + SIGKILL);
	}
	print_message("%ju published; %ju checked, with %ju gaps\n", (uintmax_t)board->published,
		      (uintmax_t)board->events, (uintmax_t)board->gaps);
	assert_true(board->events > 0 && board->gaps > 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		E2E_TEST(no_event_is_torn_repeated_or_lost_in_silence),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
