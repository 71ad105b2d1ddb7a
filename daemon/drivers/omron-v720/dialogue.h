/* One question to the controller at a time, and the replies that truly belong to it. */
#pragma once

#include "drivers/omron-v720/frame.h"

/* The manual gives no response times, so these are inferred. */
enum {
	/* Short, since on a bus the others wait while a dead node is greeted. */
	V720_GREETING_MS = 150,
	V720_CONTROLLER_MS = 500,
	V720_TAG_MS = 1500,
};

/* What the controller is in the middle of, and so takes no other commands until Stop (5-5). */
enum v720_series {
	V720_IDLE,
	V720_IN_FIFO,
	V720_IN_SELECTION,
	V720_IN_POLLING,
	V720_UNSETTLED, /* waiting for a tag, or nobody knows */
	V720_ANY_SERIES,
};

struct v720_question {
	uint32_t timeout_ms;
	enum v720_series within; /* the series that it may be sent in; any other is stopped first */
	enum v720_series opens;
	uint16_t other_code; /* replies with this command code are passed on too */
	bool waits_for_tag;  /* a cancellation counts as silence */
	/* Each ends the job, asks anew or leaves the question open for further replies. */
	void (*answered)(struct device *device, struct job *job, const struct v720_reply *reply);
	void (*silent)(struct device *device, struct job *job); /* NULL: the job times out */
};

struct v720_text {
	uint8_t bytes[V720_FRAME_MAX];
	size_t length;
};

struct v720_dialogue {
	enum {
		V720_STOPPING,
		V720_FENCING,
		V720_ASKING,
		V720_PAUSING,
	} step;
	struct v720_question question;
	struct v720_text request, last_sent, last_reply;
	int64_t deadline_ms;
	enum v720_series series;
	uint8_t fence_number;

	size_t noise_bytes;
	bool reply_lost; /* a reply to this question was damaged and has not come again */
	bool nack_due, nacked_silence;
	unsigned nacks; /* sent since the last intact reply */
	unsigned repeats_dropped;
	bool repeats_seen; /* so ACK/NACK control is on, whatever the configuration says */
};

void v720_ask(struct device *device, struct cursor request, const struct v720_question *question);
/* The same for a request that is a constant and needs no tag. */
void v720_ask_controller(struct device *device, const char *request,
			 void (*answered)(struct device *, struct job *,
					  const struct v720_reply *));
/* Gives the open question this long for its next reply. */
void v720_await_more(struct device *device, uint32_t timeout_ms);
/* Leaves the bus to others for a while. A cancellation ends the pause. */
void v720_pause(struct device *device, uint32_t pause_ms,
		void (*resume)(struct device *, struct job *));
/* Ends the job over a reply that makes no sense. */
void v720_garbled(struct device *device);

/* The driver's hooks. */
void v720_identify(struct device *device, struct job *job);
void v720_greet(struct device *device, struct job *job);
void v720_receive(struct device *device, struct cursor frame);
void v720_noise(struct device *device, struct cursor bytes);
void v720_expired(struct device *device, struct job *job);
void v720_cancel(struct device *device, struct job *job);
