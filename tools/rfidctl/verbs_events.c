/* Following the ring. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/hex.h"
#include "base/places.h"
#include "output.h"
#include "rfidctl.h"

#define KIND_WIDTH 9
#define READER_WIDTH_MIN 8

static void print_time(int64_t time_ns)
{
	time_t seconds = (time_t)(time_ns / NS_PER_S);
	char text[sizeof("23:59:59")];
	struct tm local;

	if (time_ns > 0 && localtime_r(&seconds, &local) &&
	    strftime(text, sizeof(text), "%T", &local))
		printf("%s.%03d  ", text, (int)(time_ns % NS_PER_S / NS_PER_MS));
	else
		fputs("--:--:--.---  ", stdout);
}

/* Prints one more part of a line, unless its text is empty. */
static void print_part(const char *label, const char *text)
{
	if (!*text)
		return;
	printf("  %s", label);
	print_padded(text, STYLE_PLAIN, 0);
}

static void print_tag(const struct rfidd_event *event)
{
	char hex[HEX_SIZE(RFIDD_DATA_MAX)], decoded[RFIDD_DECODED_SIZE];

	print_part("", hex_format(hex, event->id, MIN(event->id_len, RFIDD_ID_MAX)));
	print_part("", event->tag_type);
	if (rfidd_decode(event->tag_type, event->id, event->id_len, decoded, sizeof(decoded)) > 0)
		print_part("", decoded);
	if (event->antenna != 0)
		printf("  antenna %u", event->antenna);
	if (event->rssi != 0)
		printf("  %d dBm", event->rssi);
	print_part("data ", hex_format(hex, event->data, MIN(event->data_len, RFIDD_DATA_MAX)));
}

static void print_details(const struct rfidd_event *event)
{
	if (event->id_len > 0)
		print_tag(event);
	if (event->kind == RFIDD_EVENT_INPUT)
		printf("  input %u is %s", event->input, event->level ? "on" : "off");
	if (event->kind == RFIDD_EVENT_GAP)
		printf("  %" PRIu64 " events were lost", event->lost);
	print_part("", *event->message ? event->message : event->reason);
}

static void print_event(const struct rfidd_event *event)
{
	/* Later names cannot be known, so the column widens as they come. */
	static size_t reader_width = READER_WIDTH_MIN;
	const char *kind = rfidd_event_kind_name(event->kind);
	bool bare = event->kind == RFIDD_EVENT_START || event->kind == RFIDD_EVENT_ONLINE;

	reader_width = MAX(reader_width, strlen(event->reader));
	print_time(event->time_ns);
	print_padded(kind, style_of(kind), KIND_WIDTH);
	print_padded(*event->reader ? event->reader : "rfidd", STYLE_PLAIN,
		     bare ? 0 : reader_width);
	print_details(event);
	putchar('\n');
}

static void print_event_json(const struct rfidd_event *event)
{
	char text[RFIDD_JSON_SIZE];

	if (rfidd_event_json(event, text, sizeof(text)) > 0)
		puts(text);
}

static int open_events(const struct request *request, struct rfidd_events **events)
{
	const json_t *given = request->options[OPTION_FROM];
	uint64_t from = given ? (uint64_t)json_integer_value(given) : RFIDD_FROM_NOW;
	int result = rfidd_events_open(NULL, from, events);

	if (result == -ERANGE)
		complain("there is no event %" PRIu64 " yet, so that number is from another ring; "
			 "use --from oldest",
			 from);
	else if (result == -EPROTO)
		complain("%s/events is not a ring that this version can read; restart rfidd",
			 runtime_dir(NULL));
	else if (result < 0)
		return daemon_unreachable(result);
	return result < 0 ? STATUS_FAILED : STATUS_DONE;
}

/* Only a warning: the reader may be attached later, or have left events behind. */
static void warn_if_unknown(const char *reader)
{
	json_auto_t *reply = daemon_ask("ListReaders", json_pack("{s:s}", "reader", reader));
	struct rfidd_client *client;

	if (!reply && daemon_failed_with("not_found") && daemon_connect(&client) == 0)
		complain("watching anyway, but %s", rfidd_last_error(client)->message);
	daemon_disconnect();
}

static int follow(const struct request *request, struct rfidd_events *events, const char *reader)
{
	const json_t *count = request->options[OPTION_COUNT];
	json_int_t left = count ? json_integer_value(count) : INT64_MAX;

	while (left > 0 && output_flush()) {
		const struct rfidd_event *event;
		int result = rfidd_events_next(events, -1, &event);

		if (result == -EHOSTDOWN) {
			complain("rfidd is not running; waiting for it to start again");
		} else if (result < 0 && result != -EINTR) {
			complain("cannot read events: %s", strerror(-result));
			return STATUS_FAILED;
		}
		/* A gap and a start have no reader, and concern all. */
		if (result != 1 || (reader && *event->reader && strcmp(event->reader, reader) != 0))
			continue;
		(request->json ? print_event_json : print_event)(event);
		left--;
	}
	return STATUS_DONE;
}

static int watch(const struct request *request)
{
	const char *reader = json_string_value(request->options[OPTION_READER]);
	struct rfidd_events *events;
	int status = open_events(request, &events);

	if (status != STATUS_DONE)
		return status;
	if (reader)
		warn_if_unknown(reader);
	rfidd_events_report_death(events);
	status = follow(request, events, reader);
	rfidd_events_close(events);
	return status;
}

const struct verb event_verbs[] = {
	{
		.name = "watch",
		.words = "",
		.options = TAKES(FROM) | TAKES(READER) | TAKES(COUNT),
		.summary = "Print events as they happen",
		.details = "It carries on when the daemon restarts. With --reader, start and gap "
			   "events\n"
			   "still come, and count.",
		.example = "--reader gate-1 --from oldest",
		.run = watch,
	},
	{ 0 },
};
