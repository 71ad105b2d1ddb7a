/* The keys, the Ethernet password, the greeting, and what is learnt on attaching. */
#include "base/text.h"
#include "drivers/sharp-ds60/ds60.h"

/* Inferred: the manual does not describe the login. */
#define PROMPT_MS 1000
#define SETTLE_MS 50
#define PASSWORD_MIN 4
#define PASSWORD_MAX 32

/* The bytes at DS60_METHODS. */
enum {
	START_METHOD,
	RESPONSE_TIME,
	RESPONSE_METHOD,
	LAST_STATION
};

const struct field ds60_keys[] = {
	{ FIELD_CHOICE, "antennas", "the antennas that are scanned",
	  .choices = CHOICES({ "both", 0x3 }, { "0", 0x1 }, { "1", 0x2 }), .fallback = "both" },
	{ FIELD_INT, "look_ms",
	  "how long an antenna searches when the search cannot be left standing", .min = 1,
	  .max = 1000, .fallback = "50" },
	{ FIELD_INT, "scan_register",
	  "the registration that the scan uses, under that start method", .min = 1,
	  .max = DS60_REGISTRATIONS, .fallback = "8" },
	{ FIELD_INT, "input_poll_ms", "how often the inputs are read; 0 for never", .max = 60000,
	  .optional = true },
	{ FIELD_TEXT, "password_file", "a file that holds the Ethernet password",
	  .min = PASSWORD_MIN, .max = PASSWORD_MAX, .optional = true, .secret = true,
	  .from_file = true },
	{ 0 },
};

const struct choice ds60_response_times[] = {
	{ "0", 0x0 },   { "10", 0x1 },  { "20", 0x2 },  { "30", 0x3 },  { "40", 0x4 },
	{ "50", 0x5 },  { "60", 0x6 },  { "70", 0x7 },  { "80", 0x8 },  { "90", 0x9 },
	{ "100", 0xa }, { "200", 0xb }, { "300", 0xc }, { "400", 0xd }, { "500", 0xe },
	{ "600", 0xf }, { 0 },
};

static uint32_t response_ms_of(int64_t setting)
{
	const char *name = choice_name(ds60_response_times, setting);
	int64_t time_ms;

	return name && text_to_number(name, &time_ms) ? (uint32_t)time_ms : DS60_RESPONSE_MAX_MS;
}

static struct cursor password_of(const struct device_config *config)
{
	return values_bytes(&config->keys, "password_file");
}

bool ds60_scans_antennas(const struct device_config *config)
{
	return values_number(&config->keys, "start_method") == DS60_ANTENNA_SCAN;
}

int ds60_check(const struct device_config *config, struct problem *problem)
{
	if (password_of(config).left > 0 && !config->network)
		return problem_set(problem, "only the Ethernet port has a password; give port as "
					    "rfc2217://HOST, or remove password_file");
	if (ds60_scans_antennas(config) && config->address != 0)
		return problem_set(problem, "an antenna scan is run by the station at address 0");
	if (config->data_address + config->data_length > DS60_USER_SIZE)
		return problem_set(problem, "data goes past the %d bytes of a tag's user memory",
				   DS60_USER_SIZE);
	return 0;
}

void ds60_forget_times(struct ds60 *ds60)
{
	ds60->times_forgotten = true;
	ds60->response_ms = DS60_RESPONSE_MAX_MS;
	for (size_t port = 0; port < DS60_PORTS; port++)
		ds60->time_limit_s[port] = DS60_TIME_LIMIT_MAX_S;
}

static void fail_shut_out(struct device *device)
{
	const char *message =
		password_of(device_config(device)).left > 0
			? "the controller did not accept the password; check password_file"
			: "text came in place of an answer; if it is the Ethernet port's prompt, "
			  "set "
			  "password_file";

	device_warning(device, "password", NULL, "%s", message);
	device_fail(device, FAULT_REFUSED, NULL, "%s", message);
}

void ds60_unanswered(struct device *device)
{
	struct ds60 *ds60 = device_state(device);

	ds60->dialogue.phase = DS60_IDLE;
	ds60->shut_out = ds60->prompted && !ds60->answered;
	if (ds60->shut_out)
		fail_shut_out(device);
	else
		device_timed_out(device);
}

/* Any text is taken for a prompt, since its wording is not known. */
void ds60_noise(struct device *device, UNUSED struct cursor bytes)
{
	struct ds60 *ds60 = device_state(device);

	if (ds60->prompted || !device_config(device)->network || device_shares_bus(device))
		return;
	ds60->prompted = true;
	if (ds60->dialogue.phase == DS60_PAUSING && !ds60->password_sent)
		device_await(device, SETTLE_MS, 0);
}

static void send_password(struct device *device, struct job *job)
{
	struct ds60 *ds60 = device_state(device);
	struct builder line = BUILDER(PASSWORD_MAX + 1);

	builder_bytes(&line, WIRE_BE, password_of(device_config(device)));
	builder_u8(&line, '\r');
	device_conceal(device);
	device_send(device, builder_cursor(&line));
	ds60->password_sent = true;
	ds60_pause(device, SETTLE_MS, job->kind == JOB_GREET ? ds60_greet : ds60_identify);
}

/* Says whether commands can be sent. If not, the job has ended or will begin again. */
static bool is_logged_in(struct device *device)
{
	const struct ds60 *ds60 = device_state(device);

	/* Each further command would count as a wrong password. The core makes a new connection. */
	if (ds60->shut_out && !ds60->answered)
		fail_shut_out(device);
	else if (password_of(device_config(device)).left > 0 && !ds60->password_sent)
		ds60_pause(device, PROMPT_MS, send_password);
	else
		return true;
	return false;
}

/* Even an error is an answer that only this family gives. */
void ds60_identify(struct device *device, UNUSED struct job *job)
{
	static const struct ds60_order order = { .code = DS60_GET_STATE };

	if (is_logged_in(device))
		ds60_converse(device, &order, DS60_NO_BODY, ds60_done);
}

static void on_greeted(struct device *device, UNUSED struct job *job,
		       const struct ds60_reply *reply)
{
	struct ds60 *ds60 = device_state(device);

	if (!ds60_take_data(device, ds60_payload(reply->body), ds60->methods, DS60_METHODS_SIZE))
		return;
	ds60->start = MIN(ds60->methods[START_METHOD], DS60_ANTENNA_SCAN);
	ds60->last_station = ds60->methods[LAST_STATION] % DS60_STATIONS;
	ds60->response_ms = response_ms_of(ds60->methods[RESPONSE_TIME]);
	device_model(device, "DS-60MU");
	device_done(device);
}

/* The resets end whatever ran. Once the read that follows is answered, nothing older can come. */
void ds60_greet(struct device *device, UNUSED struct job *job)
{
	struct ds60 *ds60 = device_state(device);
	const struct device_config *config = device_config(device);
	uint32_t configured_ms = response_ms_of(values_number(&config->keys, "response_ms"));

	if (!is_logged_in(device))
		return;
	/* On a bus, to allow for the slowest would let a dead station hold up the others. */
	ds60->response_ms = device_shares_bus(device) ? MAX(ds60->response_ms, configured_ms)
						      : DS60_RESPONSE_MAX_MS;
	ds60->dialogue.response = ds60->dialogue.reset_response = DS60_UNKNOWN;
	ds60->searching = ds60->armed = ds60->registered = ds60->looked = 0;
	ds60->to_fetch = ds60->to_disarm = 0;
	/* Only station 0 takes "*" (error 15). */
	ds60->to_reset =
		ds60_scans_antennas(config) ? ds60_bit(DS60_ALL) : ds60_bit(0) | ds60_bit(1);
	ds60_read_memory(device, 0, DS60_METHODS, DS60_METHODS_SIZE, on_greeted);
}

static void on_time_limit(struct device *device, struct job *job, const struct ds60_reply *reply)
{
	struct ds60 *ds60 = device_state(device);
	uint8_t port = ds60->exchange.order.antenna, setting;

	if (!ds60_take_data(device, ds60_payload(reply->body), &setting, 1))
		return;
	ds60->time_limit_s[port] = setting + 1U;
	if (port == 0) {
		ds60_read_memory(device, 1, DS60_TIME_LIMIT, 1, on_time_limit);
		return;
	}
	ds60->times_forgotten = false;
	if (job->kind == JOB_SCAN)
		ds60_scan(device, job);
	else
		device_done(device);
}

/* Until the controller restarts, the methods that the greeting found stay in force (3.1). */
static void on_methods(struct device *device, UNUSED struct job *job,
		       const struct ds60_reply *reply)
{
	struct ds60 *ds60 = device_state(device);
	uint8_t saved[DS60_METHODS_SIZE];

	if (!ds60_take_data(device, ds60_payload(reply->body), saved, sizeof(saved)))
		return;
	ds60->response_ms = response_ms_of(saved[RESPONSE_TIME]);
	if (saved[START_METHOD] != ds60->methods[START_METHOD] ||
	    saved[LAST_STATION] != ds60->methods[LAST_STATION] ||
	    saved[RESPONSE_METHOD] != (ds60->dialogue.response == DS60_ON_REQUEST))
		device_warning(device, "restart_needed", NULL,
			       "the saved methods take effect when the controller is switched off "
			       "and on");
	ds60_read_memory(device, 0, DS60_TIME_LIMIT, 1, on_time_limit);
}

void ds60_learn_times(struct device *device)
{
	ds60_read_memory(device, 0, DS60_METHODS, DS60_METHODS_SIZE, on_methods);
}

void ds60_prepare(struct device *device, UNUSED struct job *job)
{
	struct ds60 *ds60 = device_state(device);
	const struct device_config *config = device_config(device);
	bool shared = device_shares_bus(device);

	if (ds60->start == DS60_ANTENNA_SCAN && (shared || !ds60_scans_antennas(config))) {
		device_fail(device, FAULT_UNSUPPORTED, NULL,
			    "the controller is set to antenna scan, which needs start_method = "
			    "antenna_scan and no other reader on the port");
		return;
	}
	if (ds60->start == DS60_REGISTERED && shared && ds60->dialogue.response == DS60_AUTO)
		device_warning(device, "bus_collisions", NULL,
			       "triggered results can collide on the bus; set response_method = "
			       "request");
	ds60_learn_times(device);
}
