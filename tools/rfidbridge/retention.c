#include "retention.h"

#include "base/clock.h"
#include "batch.h"

#define RECORDS_PER_TURN (4 * BATCH_RECORDS)
#define PAGES_PER_TURN 4096
/* Records are dropped in steps of about a hundredth of the size limit, within these bounds. */
#define STEP_MIN 64
#define STEP_MAX 2048
#define LIMIT_PER_STEP_RECORD (100 * 128)
/* Free pages are kept for the next batch, so that the file need not grow and shrink each time. */
#define SPARE_SHARE 16
#define SPARE_MAX (4 << 20)

/* Not the gap that an earlier drop left. Those go with the records after them. */
#define ORDINARY "(kind != 'gap' OR reason IS NOT 'retention')"
/* Up to ?1 and after ?2. A seq of 0 is the bridge's own remark, and no event. */
#define UNSENT "position <= ?1 AND position > ?2 AND seq > 0"

/* The last of the oldest records, at most so many, that are all from before a time. 0 for none. */
static int64_t find_boundary(struct database *database, int64_t count, int64_t before_us)
{
	sqlite3_stmt *oldest =
		database_statement(database, "SELECT position, time_us FROM records WHERE " ORDINARY
					     " ORDER BY position LIMIT ?1");
	int64_t boundary = 0;

	sqlite3_bind_int64(oldest, 1, count);
	while (database_step(database, oldest) && sqlite3_column_int64(oldest, 1) < before_us)
		boundary = sqlite3_column_int64(oldest, 0);
	sqlite3_reset(oldest);
	return boundary;
}

/* Returns how many of the events were unsent. */
static int64_t drop_up_to(struct database *database, int64_t boundary, int64_t sent)
{
	int64_t unsent = database_run(
		database, "SELECT count(*) FROM records WHERE " UNSENT " AND kind != 'gap'",
		boundary, sent);

	database_run(database,
		     "DELETE FROM tags WHERE tag IN (SELECT tag FROM records WHERE position <= ?1)"
		     " AND NOT EXISTS (SELECT 1 FROM records INDEXED BY records_by_tag"
		     " WHERE tag = tags.tag AND position > ?1)",
		     boundary);
	/* Beside max(), SQLite takes the plain columns from the row that has the maximum. */
	database_run(database,
		     "REPLACE INTO records (position, stream, seq, time_us, kind, reason, lost)"
		     " SELECT max(position), stream, seq, time_us, 'gap', 'retention',"
		     " sum(coalesce(lost, 1)) FROM records WHERE " UNSENT " GROUP BY stream",
		     boundary, sent);
	database_run(database,
		     "DELETE FROM records WHERE position <= ?1 AND position NOT IN"
		     " (SELECT max(position) FROM records WHERE " UNSENT " GROUP BY stream)",
		     boundary, sent);
	return unsent;
}

static int64_t file_pages(struct database *database)
{
	return database_run(database, "PRAGMA page_count");
}

static int64_t free_pages(struct database *database)
{
	return database_run(database, "PRAGMA freelist_count");
}

/* Gives free pages back to the file system. Returns whether the file is as small as it can be. */
static bool shrink(struct database *database, int64_t pages_max)
{
	int64_t excess = MIN(file_pages(database) - pages_max, free_pages(database));

	if (excess <= 0)
		return true;

	/* Each step moves one page. */
	sqlite3_stmt *vacuum = database_statement(database, "PRAGMA incremental_vacuum");

	for (int64_t left = MIN(excess, PAGES_PER_TURN); left > 0; left--)
		if (!database_step(database, vacuum))
			break;
	sqlite3_reset(vacuum);
	return excess <= PAGES_PER_TURN;
}

struct retention_outcome retention_apply(struct database *database, const struct limits *limits,
					 int64_t sent)
{
	struct retention_outcome outcome = { 0 };

	if (!limits->size && !limits->age_us)
		return outcome;

	int64_t page_size = database_run(database, "PRAGMA page_size");
	int64_t size = limits->size ? limits->size : INT64_MAX;
	int64_t used_max = size - MIN(size / SPARE_SHARE, SPARE_MAX);
	int64_t step = MIN(MAX(size / LIMIT_PER_STEP_RECORD, STEP_MIN), STEP_MAX);
	int64_t expired_us =
		limits->age_us ? clock_ns(CLOCK_REALTIME) / NS_PER_US - limits->age_us : INT64_MIN;

	for (int64_t done = 0; !outcome.unfinished; done += step) {
		bool too_big = (file_pages(database) - free_pages(database)) * page_size > used_max;
		int64_t boundary = find_boundary(database, step, too_big ? INT64_MAX : expired_us);

		if (boundary == 0)
			break;
		outcome.unsent += drop_up_to(database, boundary, sent);
		outcome.unfinished = done >= RECORDS_PER_TURN;
	}
	if (page_size > 0 && !shrink(database, size / page_size))
		outcome.unfinished = true;
	return outcome;
}
