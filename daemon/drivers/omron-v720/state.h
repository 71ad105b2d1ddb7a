/*
 * The Omron V720 driver, from the bottom up:
 *
 *   frame.c      frames and response codes
 *   dialogue.c   one question at a time: Stop, fences, ACK/NACK control
 *   transfer.c   the layout of reads and writes
 *   run.c        reads and writes in trigger, auto, repeat and polling mode
 *   scan.c       set-up and scanning
 *   tags.c       the common tag operations
 *   access.c     a caller's read, write and polling commands
 *   calls.c      a caller's other commands
 *   commands.c   the command table
 *   capture.c    what captures and replays need to know
 *   driver.c     keys, settings and hooks
 */
#pragma once

#include "drivers/omron-v720/dialogue.h"
#include "drivers/omron-v720/run.h"

#define V720_TEXT(literal) cursor_over(literal, sizeof(literal) - 1)

enum {
	V720_NODES = 32,
	V720_VERSION_SIZE = 4,
	V720_OUTPUTS = 4,
	V720_INPUTS = 3,
	/* Inferred: the manual does not say how long a reset takes. */
	V720_RESET_MS = 300,
};

enum v720_scan {
	V720_SCAN_MULTI = 1,
	V720_SCAN_SINGLE,
	V720_SCAN_SPECIAL,
	V720_SCAN_AUTO,
};

struct v720_state {
	struct v720_dialogue dialogue;
	struct v720_run run;

	bool reset_tried; /* the set-up has reset the controller for a changed setting */
	bool scans_data;  /* the controller adds serial numbers, so a scan can read pages */
	int64_t inputs_due_ms;
	int64_t series_end_ms; /* until then scans leave a caller's series alone */

	/* A filter that is not 00, by which to notice that the controller has lost power. */
	struct {
		uint16_t code;
		uint8_t value;
		int64_t due_ms;
	} filter;

	/* The last look, for as long as no other transfer has followed it. */
	struct v720_transfer last_look;
	bool look_may_trail;

	uint8_t selected_number;
};

static inline struct v720_state *v720_state(struct device *device)
{
	return device_state(device);
}

/* scan.c */
void v720_prepare(struct device *device, struct job *job);
void v720_scan(struct device *device, struct job *job);
void v720_inventory(struct device *device, struct job *job);
/* Takes a response that no question awaits. */
void v720_stray_reply(struct device *device, const struct v720_reply *reply);
/* Whether a caller's FIFO, selective or polling series is open, which a Stop would spoil. */
bool v720_in_callers_series(struct device *device);
/* Sends Reset and ends the job. */
void v720_reset(struct device *device, struct job *job);
/* Reports the inputs in the text of a response to Controller Control. */
bool v720_report_inputs(struct device *device, struct cursor text);

/* tags.c */
void v720_select(struct device *device, struct job *job);
void v720_read_or_write(struct device *device, struct job *job);
void v720_lock(struct device *device, struct job *job);
void v720_release(struct device *device, struct job *job);
void v720_signal(struct device *device, struct job *job);

/* capture.c */
extern const struct capture_support v720_capture;
