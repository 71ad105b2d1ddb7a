/* A transfer from its command to its last response, in any access and mode. */
#pragma once

#include "drivers/omron-v720/transfer.h"

struct v720_run {
	/* What the caller gives. */
	struct v720_transfer transfer;
	uint32_t wait_ms;   /* for tags, in auto, repeat and polling mode */
	unsigned count_max; /* in repeat mode: stop after this many responses */
	void (*record)(struct device *device, struct job *job, const struct v720_record *record);
	bool is_look;
	/* Ends the job. It is not called if the controller failed, since that has ended it. */
	void (*finished)(struct device *device, struct job *job, const struct v720_run *run);

	/* What came of it. */
	unsigned count; /* good responses */
	unsigned tags_written;
	unsigned errors;   /* exchanges with a tag that failed */
	unsigned status;   /* that of the last of these, or a "no tag" that is in doubt */
	unsigned warnings; /* all that came, added up */
	bool lost;         /* a response was damaged or made no sense */
	bool pending;      /* the controller goes on polling */

	struct tag_id last_serial;
	unsigned repeats_before; /* the dialogue's count at the first good response */
	int64_t end_ms;
	unsigned stops;
};

void v720_run(struct device *device, const struct v720_run *run);
/* Asks once how the polling that an earlier run left pending stands. Its transfer is used. */
void v720_run_check(struct device *device, const struct v720_run *run);
/* Ends the job of a run that reached no tag. */
void v720_run_fail(struct device *device, const struct job *job, const struct v720_run *run);
/* The tag of a record, if that has a whole serial number. */
bool v720_record_sighting(const struct v720_record *record, struct sighting *sighting);
