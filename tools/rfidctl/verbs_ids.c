/* Decoding IDs, which needs no daemon. */

#include "base/hex.h"
#include "base/text.h"
#include "output.h"
#include "rfidctl.h"

static const struct standard {
	const char *name;
	const char *expected;
} standards[] = {
	{ "epc", "a valid EPC of a GS1 binary scheme that rfidctl knows" },
	{ "iso11784", "a valid ISO 11784 code of 8 bytes" },
};

static int decode_as(const struct request *request, const struct standard *standard)
{
	json_auto_t *hex = parse_hex_words("the ID", request->words + 1);
	char decoded[RFIDD_DECODED_SIZE];
	uint8_t id[RFIDD_ID_MAX];

	if (!hex)
		return STATUS_USAGE;

	ssize_t length = hex_parse(json_string_value(hex), id, sizeof(id));

	if (length < 0 ||
	    rfidd_decode(standard->name, id, (size_t)length, decoded, sizeof(decoded)) < 0) {
		complain("%.*s is not %s", 2 * RFIDD_ID_MAX, json_string_value(hex),
			 standard->expected);
		return STATUS_FAILED;
	}

	json_auto_t *line = json_pack("{s:O, s:s}", "id", hex, "decoded", decoded);

	if (request->json)
		print_json(line);
	else
		print_line("%s", decoded);
	return STATUS_DONE;
}

static int decode(const struct request *request)
{
	for (size_t i = 0; i < ARRAY_SIZE(standards); i++)
		if (text_same_name(request->words[0], standards[i].name))
			return decode_as(request, &standards[i]);
	return usage_error(request->verb, "the kind of ID must be epc or iso11784, not \"%s\"",
			   request->words[0]);
}

const struct verb id_verbs[] = {
	{
		.name = "decode",
		.words = "epc|iso11784 HEX",
		.words_min = 2,
		.words_max = ANY_NUMBER,
		.summary = "Print an ID as people know it",
		.details = "An EPC becomes its pure-identity URI, and an animal ID its 15 digits.\n"
			   "It works without a running daemon.",
		.example = "iso11784 8000F580076C2BA9",
		.run = decode,
	},
	{ 0 },
};
