/* Telnet: any bytes from a server, in pieces of any size. The input's first byte is that size. */
#include <string.h>

#include "link/rfc2217.h"
#include "target.h"

#define INPUT_MAX 4096

/* The data that was found, and the answers to the server. */
struct outcome {
	struct builder data, answers;
};

#define OUTCOME ((struct outcome){ BUILDER(INPUT_MAX), BUILDER(INPUT_MAX) })

static void decode(struct cursor input, size_t piece_size, struct outcome *outcome)
{
	struct rfc2217 telnet = { 0 };

	while (input.left > 0) {
		size_t length = MIN(piece_size, input.left);
		uint8_t *piece = memcpy(malloc(length), cursor_take(&input, length).at, length);
		size_t kept = rfc2217_decode(&telnet, piece, length, &outcome->answers);

		assert_true(kept <= length);
		builder_bytes(&outcome->data, WIRE_BE, cursor_over(piece, kept));
		free(piece);
	}
}

static void check_same(struct cursor a, struct cursor b)
{
	assert_false(a.failed || b.failed);
	assert_int_equal(a.left, b.left);
	assert_memory_equal(a.at, b.at, a.left);
}

static void check_any_split(struct cursor input, size_t piece_size)
{
	struct outcome whole = OUTCOME, split = OUTCOME, echo = OUTCOME;

	decode(input, INPUT_MAX, &whole);
	decode(input, piece_size, &split);
	check_same(builder_cursor(&whole.data), builder_cursor(&split.data));
	check_same(builder_cursor(&whole.answers), builder_cursor(&split.answers));

	/* Two parties that answered each other's answers would never stop. */
	decode(builder_cursor(&whole.answers), INPUT_MAX, &echo);
	assert_int_equal(echo.data.length + echo.answers.length, 0);
}

static void check_round_trip(struct cursor data, size_t piece_size)
{
	struct builder encoded = BUILDER(2 * INPUT_MAX);
	struct outcome outcome = OUTCOME;

	rfc2217_encode(data, &encoded);
	decode(builder_cursor(&encoded), piece_size, &outcome);
	check_same(builder_cursor(&outcome.data), data);
	assert_int_equal(outcome.answers.length, 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
	struct cursor input = cursor_over(bytes, MIN(length, INPUT_MAX));
	size_t piece_size = 1 + cursor_u8(&input);

	if (input.failed)
		return 0;
	check_any_split(input, piece_size);
	check_round_trip(input, piece_size);
	return 0;
}
