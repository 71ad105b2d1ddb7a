/* Running a row of the command table, and keeping up with what it does to the reader. */
#include "drivers/takaya-ltr/takaya.h"

/* How long the carrier stays on after it is turned on, or after a tag command meanwhile (6.2.5). */
#define CARRIER_MS 2000
/* Inferred: the longest of the buzzer's patterns. */
#define PATTERN_MS 2000
/* How long a request that has no ACK is given to draw a NACK. */
#define NACK_WAIT_MS 100

/* The carrier cuts the buzzer short (6.2.9), so scanning waits for the sound to end. */
static void hold_for_sound(struct device *device, int64_t sound)
{
	if (sound == TAKAYA_SOUND_OFF)
		takaya_hold(device, 0);
	else if (sound == TAKAYA_SOUND_BEEP)
		takaya_hold(device, TAKAYA_BEEP_MS);
	else if (sound == TAKAYA_SOUND_ENDLESS)
		takaya_hold(device, UINT32_MAX);
	else
		takaya_hold(device, PATTERN_MS);
}

static void follow_effects(struct device *device, const struct job *job)
{
	struct takaya *takaya = device_state(device);
	const struct values *arguments = job->arguments;

	switch (job->command->code) {
	case TAKAYA_SET_MODE:
	case TAKAYA_SET_MODE_TR3:
		takaya->mode = TAKAYA_UNKNOWN;
		break;
	case TAKAYA_RESTART:
		device_restart(device, TAKAYA_RESTART_MS);
		break;
	case TAKAYA_INITIALIZE:
		device_restart(device, 0);
		break;
	case TAKAYA_BUZZER:
		hold_for_sound(device, values_number(arguments, "sound"));
		break;
	case TAKAYA_CARRIER:
		takaya->carrier_on = values_number(arguments, "state") == TAKAYA_CARRIER_ON;
		takaya_hold(device, takaya->carrier_on ? CARRIER_MS : 0);
		break;
	default:
		if (takaya->carrier_on &&
		    job->command->traits & (TAKAYA_READS_TAG | TAKAYA_WRITES_TAG))
			takaya_hold(device, CARRIER_MS);
	}
}

/* An ACK to a write says only that the tag answered. What it answered may be a refusal. */
static bool confirmed(struct device *device, const struct job *job, struct cursor reply)
{
	uint8_t page = (uint8_t)values_number(job->arguments, "page");

	switch (job->command->code) {
	case TAKAYA_WRITE_PAGE:
		return takaya_page_confirmed(device, reply, page, TAKAYA_PAGE_PROGRAMMED);
	case TAKAYA_LOCK_PAGE:
		return takaya_page_confirmed(device, reply, page, TAKAYA_PAGE_LOCKED);
	case TAKAYA_SIC_WRITE:
		return takaya_echo_confirmed(device, reply, values_bytes(job->arguments, "data"));
	default:
		return true;
	}
}

static void answered(struct device *device, struct job *job, struct cursor reply)
{
	if (!confirmed(device, job, reply))
		return;
	if (!fields_decode(job->command->results, job->arguments, &reply, job->results) ||
	    !cursor_finished(&reply)) {
		device_fail(device, FAULT_GARBLED, NULL, "the reply does not fit the command");
		return;
	}
	follow_effects(device, job);
	device_done(device);
}

static void fenced(struct device *device, struct job *job, UNUSED struct cursor version)
{
	answered(device, job, cursor_over(NULL, 0));
}

/* Once a later request is answered, no NACK can follow for one that has no ACK. */
static void fence(struct device *device, UNUSED struct job *job)
{
	takaya_ask(device, cursor_over(NULL, 0),
		   (struct takaya_request){ .code = TAKAYA_GET_VERSION, .answered = fenced });
}

static void restarted_silently(struct device *device, struct job *job)
{
	takaya_restarted(device, job, cursor_over(NULL, 0));
}

/* The step that follows silence, if silence is the command's answer. */
static takaya_step *after_silence(const struct job *job)
{
	if (job->command->code == TAKAYA_RESTART_TR3)
		return restarted_silently;
	if (job->command->code == TAKAYA_BUZZER && !values_number(job->arguments, "acknowledge"))
		return fence;
	return NULL;
}

static uint32_t timeout_ms(const struct job *job)
{
	int64_t pages = values_number(job->arguments, "count") +
			(int64_t)values_bytes(job->arguments, "data").left / TAKAYA_PAGE_SIZE;

	if (after_silence(job))
		return NACK_WAIT_MS;
	if (job->command->traits & (TAKAYA_READS_TAG | TAKAYA_WRITES_TAG))
		return TAKAYA_TAG_REPLY_MS + (uint32_t)pages * TAKAYA_PAGE_MS;
	return TAKAYA_REPLY_MS + (uint32_t)values_number(job->arguments, "duration_ms");
}

static void send_command(struct device *device, struct job *job)
{
	struct builder arguments = BUILDER(UINT8_MAX);
	enum takaya_code code = job->command->code;

	if (code == TAKAYA_SET_MODE_TR3 && values_number(job->arguments, "save"))
		code = TAKAYA_SAVE_MODE_TR3;
	fields_encode(job->command->arguments, job->arguments, &arguments);
	takaya_ask(device, builder_cursor(&arguments),
		   (struct takaya_request){ .code = code,
					    .timeout_ms = timeout_ms(job),
					    .writes_tag = job->command->traits & TAKAYA_WRITES_TAG,
					    .answered = answered,
					    .unanswered = after_silence(job) });
}

static void send_with_password(struct device *device, UNUSED struct job *job)
{
	takaya_derive_password(device, send_command);
}

void takaya_call(struct device *device, struct job *job)
{
	if (job->command->traits & TAKAYA_ANY_MODE)
		send_command(device, job);
	else if (job->command->traits & TAKAYA_NEEDS_PASSWORD)
		takaya_pause(device, send_with_password);
	else
		takaya_pause(device, send_command);
}

static uint8_t sound_of(const struct job *job)
{
	return job->on ? TAKAYA_SOUND_BEEP : TAKAYA_SOUND_OFF;
}

static void signalled(struct device *device, struct job *job, UNUSED struct cursor reply)
{
	hold_for_sound(device, sound_of(job));
	device_done(device);
}

static void send_signal(struct device *device, struct job *job)
{
	const bool acknowledge = true;

	takaya_ask(device, TAKAYA_BYTES(acknowledge, sound_of(job)),
		   (struct takaya_request){ .code = TAKAYA_BUZZER, .answered = signalled });
}

void takaya_signal(struct device *device, UNUSED struct job *job)
{
	takaya_pause(device, send_signal);
}
