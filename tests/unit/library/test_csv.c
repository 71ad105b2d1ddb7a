#include "base/csv.h"
#include "testing.h"

static void cells_stay_text(void **state)
{
	static const char *const rows[][2] = {
		{ "gate-1", "\"gate-1\"" },
		{ "", "" },
		{ NULL, "" },
		{ "a,\"b\"", "\"a,\"\"b\"\"\"" },
		{ "=1+1", "\"'=1+1\"" },
		{ "+1", "\"'+1\"" },
		{ "-1", "\"'-1\"" },
		{ "@SUM(A1)", "\"'@SUM(A1)\"" },
		{ "  =1", "\"'  =1\"" },
		{ "\uff1d1", "\"'\uff1d1\"" },
		{ "a;=1; b", "\"a;'=1; b\"" },
		{ "a;\"=1", "\"a;'\"\"=1\"" },
		{ "\t=1\r\nb", "\"?=1??b\"" },
		{ "\u5009\u5eab\xff", "\"\u5009\u5eab?\"" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		char text[64] = "";
		struct csv csv = { .file = fmemopen(text, sizeof(text), "w") };

		csv_text(&csv, rows[i][0]);
		fclose(csv.file);
		assert_string_equal(text, rows[i][1]);
	}
}

static void cells_make_rows(void **state)
{
	char text[64] = "";
	struct csv csv = { .file = fmemopen(text, sizeof(text), "w") };

	csv_text(&csv, "");
	csv_number(&csv, -61);
	csv_text(&csv, "a");
	csv_end_row(&csv);
	csv_number(&csv, 7);
	csv_end_row(&csv);
	fclose(csv.file);
	assert_string_equal(text, ",-61,\"a\"\n7\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(cells_stay_text),
		cmocka_unit_test(cells_make_rows),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
