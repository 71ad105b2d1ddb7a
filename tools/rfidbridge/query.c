#include "query.h"

#include "schema.h"

/* Each names its index, so that no statistics can talk the planner into reading everything. */
#define FIND_BY(index)                                                                             \
	"INSERT INTO found SELECT position FROM records INDEXED BY " index                         \
	" WHERE time_us BETWEEN ?1 AND ?2"

const char *query_sql(const struct query *query)
{
	if (*query->id || *query->decoded)
		return FIND_BY("records_by_tag") " AND (?3 IS NULL OR reader = ?3) AND tag IN"
						 " (SELECT tag FROM tags WHERE id = ?4 UNION ALL"
						 " SELECT tag FROM tags WHERE decoded = ?5)";
	if (query->reader)
		return FIND_BY("records_by_reader") " AND reader = ?3";
	return FIND_BY("records_by_time");
}

const char query_page_sql[] = SELECT_RECORDS
	"JOIN found USING (position) WHERE found.position > ?1 ORDER BY found.position";

/* A gap lies between the record before it and the time at which it was noticed. */
const char query_lost_sql[] =
	"SELECT sum(lost) FROM records AS gap INDEXED BY records_by_reader"
	" WHERE reader IS NULL AND time_us >= ?1 AND kind = 'gap' AND reason IS NULL AND ?2 >="
	" coalesce((SELECT time_us FROM records WHERE position = gap.position - 1), 0)";
