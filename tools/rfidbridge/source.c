#include "source.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/places.h"
#include "say.h"

#define LOOK_FOR_RING_NS (100 * NS_PER_MS)

void source_close(struct source *source)
{
	rfidd_events_close(source->events);
	source->events = NULL;
}

static int reopen(struct source *source, uint64_t from)
{
	source_close(source);

	int result = rfidd_events_open(NULL, from, &source->events);

	if (result == 0)
		rfidd_events_report_death(source->events);
	return result;
}

/* A handle tells its stream only with an event. From 1, that is also right for a new stream. */
static int attach(struct source *source)
{
	source->probing = source->resumes;
	return reopen(source, source->resumes ? 1 : RFIDD_FROM_OLDEST);
}

static int resume(struct source *source)
{
	int result = reopen(source, source->seq + 1);

	/* An old copy of the ring was put back. What it holds has been recorded. */
	return result == -ERANGE ? reopen(source, RFIDD_FROM_NOW) : result;
}

static void add_warning(const struct source *source, struct batch *batch, uint64_t stream)
{
	bool same = stream == source->stream;
	struct problem message;

	problem_set(&message,
		    "%s; the last event recorded was %" PRIu64 " of stream " STREAM_FORMAT,
		    same ? "the ring went back, so numbers repeat and events may be missing"
			 : "a new stream began",
		    source->seq, source->stream);
	say("%s", message.text);
	batch_add(batch, &(struct rfidd_event){
				 .stream = stream,
				 .kind = RFIDD_EVENT_WARNING,
				 .time_ns = clock_ns(CLOCK_REALTIME),
				 .reason = same ? "rewound" : "new_stream",
				 .message = message.text,
			 });
}

static int accept_event(struct source *source, struct batch *batch, const struct rfidd_event *event)
{
	bool gap = event->kind == RFIDD_EVENT_GAP, same = event->stream == source->stream;
	uint64_t first = gap ? event->seq - event->lost + 1 : event->seq;
	bool probed = source->probing;

	source->probing = false;
	if (probed && same)
		return resume(source);
	/* The ring was replaced between the probe and the resumption. */
	if (source->resumes && !same && first != 1)
		return attach(source);
	if (source->resumes && (!same || first <= source->seq))
		add_warning(source, batch, event->stream);

	struct record *record = batch_add(batch, event);

	if (gap) {
		record->event.time_ns = clock_ns(CLOCK_REALTIME);
		say("%" PRIu64 " events were lost, numbers %" PRIu64 " to %" PRIu64
		    ": the ring no longer held them",
		    event->lost, first, event->seq);
	}
	source->resumes = true;
	source->stream = event->stream;
	source->seq = event->seq;
	source->last_said.text[0] = '\0';
	return 0;
}

static int wait_for_ring(struct source *source, int error, int64_t timeout_ns,
			 struct problem *problem)
{
	const char *dir = runtime_dir(NULL);
	struct timespec pause = timespec_from_ns(MIN(timeout_ns, LOOK_FOR_RING_NS));

	source_close(source);
	if (error == -ENOENT)
		say_once(&source->last_said, "waiting for rfidd to make its ring in %s", dir);
	else if (error == -EPROTO)
		say_once(&source->last_said,
			 "%s/events is not a ring that this version can read; waiting for one",
			 dir);
	else
		return problem_set(problem, "cannot read the ring in %s: %s%s", dir,
				   strerror(-error),
				   error == -EACCES ? "; join the group rfidd" : "");
	nanosleep(&pause, NULL);
	return SOURCE_QUIET;
}

int source_take(struct source *source, struct batch *batch, int64_t timeout_ns,
		struct problem *problem)
{
	const struct rfidd_event *event;
	int result = source->events ? 0 : attach(source);

	if (result < 0)
		return wait_for_ring(source, result, timeout_ns, problem);
	result = rfidd_events_next(source->events, timeout_ns, &event);
	if (result == 0 || result == -EINTR)
		return SOURCE_QUIET;
	if (result == -EHOSTDOWN) {
		say("rfidd is not running; waiting for it");
		return SOURCE_DAEMON_STOPPED;
	}
	if (result > 0)
		result = accept_event(source, batch, event);
	return result < 0 ? wait_for_ring(source, result, timeout_ns, problem) : SOURCE_BUSY;
}
