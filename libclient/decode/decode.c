/* Which tag types have IDs with a form for people, and the ISO 11784 one. */
#include <rfidd/rfidd.h>

#include <endian.h>

#include "base/macros.h"
#include "decode/epc.h"

#define ISO11784_SIZE 8
#define ANIMAL_FLAG 0x80 /* bit 63, in the first byte */
#define NATIONAL_BITS 38
#define NATIONAL_DIGITS 12
#define COUNTRY_MASK 0x3ff
#define COUNTRY_MAX 999
#define COUNTRY_DIGITS 3

static int iso11784_decode(const uint8_t *id, size_t id_len, struct output *output)
{
	uint64_t code;

	if (id_len != ISO11784_SIZE)
		return -EINVAL;
	memcpy(&code, id, sizeof(code));
	code = be64toh(code);

	uint64_t country = code >> NATIONAL_BITS & COUNTRY_MASK;

	if (country > COUNTRY_MAX)
		return -EINVAL;
	output_decimal(output, country, COUNTRY_DIGITS);
	output_decimal(output, code & ((UINT64_C(1) << NATIONAL_BITS) - 1), NATIONAL_DIGITS);
	return 0;
}

/* An HDX tag holds any 64 bits. Only the animal flag says that they follow ISO 11784. */
static int hdx_decode(const uint8_t *id, size_t id_len, struct output *output)
{
	if (id_len == ISO11784_SIZE && !(id[0] & ANIMAL_FLAG))
		return -ENOTSUP;
	return iso11784_decode(id, id_len, output);
}

static const struct {
	const char *type;
	int (*decode)(const uint8_t *id, size_t id_len, struct output *output);
} decoders[] = {
	{ "epc_gen2", epc_decode },      { "epc", epc_decode },    { "fdx_b", iso11784_decode },
	{ "iso11784", iso11784_decode }, { "hdx_ro", hdx_decode }, { "hdx_rw", hdx_decode },
	{ "hdx_mpt", hdx_decode },
};

int rfidd_decode(const char *type, const uint8_t *id, size_t id_len, char *text, size_t size)
{
	struct output output = { .text = text, .size = size };

	for (size_t i = 0; type && i < ARRAY_SIZE(decoders); i++)
		if (strcmp(type, decoders[i].type) == 0)
			return output_finish(&output, decoders[i].decode(id, id_len, &output));
	return output_finish(&output, -ENOTSUP);
}
