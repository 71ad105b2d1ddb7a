#include "checks.h"

#include <string.h>

#include "base/text.h"

void check_printable(const char *text)
{
	for (const char *at = text; *at; at += text_printable_length(at))
		if (text_printable_length(at) == 0)
			test_fail("byte %td of \"%s\" is not printable", at - text, text);
}

void check_event_json(const struct rfidd_event *event)
{
	char text[RFIDD_JSON_SIZE];
	json_error_t error;
	int length = rfidd_event_json(event, text, sizeof(text));

	assert_int_equal(length, strlen(text));
	check_printable(text);

	/* As reals, since a number from a damaged ring may be too large for jansson's integers. */
	json_auto_t *json =
		json_loads(text, JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &error);

	if (!json_is_object(json))
		test_fail("%s: %s", error.text, text);
}

static void check_reply(const char *text)
{
	json_error_t error;
	json_auto_t *reply = json_loads(text, JSON_REJECT_DUPLICATES, &error);
	json_t *parameters = json_object_get(reply, "parameters");
	const char *message = json_string_value(json_object_get(parameters, "message"));

	if (!json_is_object(parameters))
		test_fail("this is no reply (%s): %s", error.text, text);
	if (message) {
		assert_true(*message);
		check_printable(message);
	}
}

size_t check_replies(struct cursor output)
{
	size_t count = 0;

	for (; output.left > 0; count++) {
		const uint8_t *end = memchr(output.at, '\0', output.left);

		assert_non_null(end);
		check_reply((const char *)cursor_take(&output, end + 1 - output.at).at);
	}
	return count;
}
