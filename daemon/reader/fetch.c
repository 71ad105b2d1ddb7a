/*
 * The `data` key, for readers whose scan brings only IDs. An arrival is held back while its tag is
 * read. If that fails it is published all the same, without data, and a warning says why.
 */
#include "reader/reader.h"

#define FETCH_TIMEOUT_MS 2000
/* Time for the data itself, enough at 9600 baud in hex. */
#define FETCH_MS_PER_BYTE 20

struct fetch {
	struct reader *reader;
	struct request request;
	bool busy;
	uint8_t data[];
};

struct fetch *fetch_new(struct reader *reader, size_t length)
{
	struct fetch *fetch = calloc(1, sizeof(*fetch) + length);

	if (fetch)
		fetch->reader = reader;
	return fetch;
}

static void on_fetched(struct request *request)
{
	struct fetch *fetch = container_of(request, struct fetch, request);
	struct reader *reader = fetch->reader;
	struct present_tag *tag = presence_first_held(&reader->presence);
	struct sighting sighting = { .id = request->job.wanted, .antenna = request->job.antenna };
	bool failed = request->failure.fault != FAULT_NONE;

	fetch->busy = false;
	reader_reschedule(reader);
	/* Going offline announces what is held. */
	if (!tag || tag != roster_find(reader->presence.roster, reader->config->name, &sighting))
		return;
	presence_announce(&reader->presence, tag,
			  cursor_over(fetch->data, failed ? 0 : request->job.length));
	sighting.type = tag->record->type;
	if (failed)
		device_warning(&reader->device, "data", &sighting, "its data could not be read: %s",
			       request->failure.message.text);
}

void fetch_next(struct fetch *fetch)
{
	const struct device_config *config = &fetch->reader->config->device;
	struct present_tag *tag = presence_first_held(&fetch->reader->presence);

	if (fetch->busy || !tag)
		return;
	fetch->busy = true;
	fetch->request = (struct request){
		.job = {
			.kind = JOB_READ,
			.unasked = true,
			.wanted = tag->record->id,
			.antenna = tag->record->antenna,
			.address = config->data_address,
			.length = config->data_length,
			.data = fetch->data,
		},
		.timeout_ms = FETCH_TIMEOUT_MS + FETCH_MS_PER_BYTE * config->data_length,
		.urgent = true,
		.finished = on_fetched,
	};
	if (request_submit(fetch->reader, &fetch->request) < 0)
		on_fetched(&fetch->request);
}
