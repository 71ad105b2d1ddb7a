/* What must hold of the events by themselves. */
#include "soak.h"

#define WAIT_NS (5 * NS_PER_MS)

static struct rfidd_events *events;
static uint64_t last_seq;

static void close_events(void *unused)
{
	rfidd_events_close(events);
}

void events_open(void)
{
	assert_int_equal(rfidd_events_open(test_dir(), RFIDD_FROM_OLDEST, &events), 0);
	at_test_end(close_events, NULL);
}

static void require(bool holds, const struct rfidd_event *event, const char *otherwise)
{
	char text[RFIDD_JSON_SIZE];

	if (holds)
		return;
	rfidd_event_json(event, text, sizeof(text));
	test_fail("%s: %s", otherwise, text);
}

static struct tag *tag_of(const struct rfidd_event *event, const struct station *station)
{
	char id[HEX_SIZE(RFIDD_ID_MAX)];
	struct tag *tag = tag_find(hex_format(id, event->id, event->id_len));

	require(tag && tag->station == station, event, "this tag was never there");
	return tag;
}

static void take_sighting(const struct rfidd_event *event, struct station *station)
{
	struct tag *tag = tag_of(event, station);
	bool arrival = event->kind == RFIDD_EVENT_ARRIVE;

	require(station->online, event, "the reader is offline");
	require(tag->announced != arrival, event, "out of turn");
	tag->announced = true;
	tag->published++;
	station->announced += arrival;
	if (event->monotonic_ns != station->sighted_ns[0])
		station->sighted_ns[1] = station->sighted_ns[0];
	station->sighted_ns[0] = event->monotonic_ns;
}

static void take_departure(const struct rfidd_event *event, struct station *station)
{
	struct tag *tag = tag_of(event, station);

	require(tag->announced, event, "out of turn");
	require(strcmp(event->reason, "offline") != 0 || !station->online, event,
		"the reader is online");
	tag->announced = false;
	station->announced--;
}

/* A killed daemon may have published only some of the bytes that it took last. */
static void begin_outage(struct station *station)
{
	station->online = false;
	if (!station->outage)
		station->outage = excuse_add(&station->outages, station->sighted_ns[1], NEVER);
}

static void end_outage(const struct rfidd_event *event, struct station *station)
{
	require(!station->online, event, "the reader is online already");
	station->online = true;
	station->outage->until_ns = event->monotonic_ns;
	station->outage = NULL;
}

static void take(const struct rfidd_event *event)
{
	char text[RFIDD_JSON_SIZE];

	rfidd_event_json(event, text, sizeof(text));
	trace(event->monotonic_ns, "event %s", text);
	require(event->kind != RFIDD_EVENT_GAP && event->seq == ++last_seq, event,
		"out of sequence");
	tally("events", 1);
	switch (event->kind) {
	case RFIDD_EVENT_ARRIVE:
	case RFIDD_EVENT_READ:
		take_sighting(event, station_named(event->reader));
		break;
	case RFIDD_EVENT_DEPART:
		take_departure(event, station_named(event->reader));
		break;
	case RFIDD_EVENT_ONLINE:
		end_outage(event, station_named(event->reader));
		break;
	case RFIDD_EVENT_OFFLINE:
		begin_outage(station_named(event->reader));
		tally("offline events", 1);
		break;
	case RFIDD_EVENT_START:
		stations_for_each(station)
			begin_outage(station);
		break;
	default:
		require(event->kind == RFIDD_EVENT_WARNING, event, "nothing of the kind happened");
	}
}

void events_take(void)
{
	const struct rfidd_event *event;

	for (int64_t wait_ns = WAIT_NS; rfidd_events_next(events, wait_ns, &event) == 1;
	     wait_ns = 0)
		take(event);
}
