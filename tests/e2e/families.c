#include "families.h"

const struct family families[FAMILY_COUNT] = {
	{ "takaya-ltr", "07FF0504FFFF0100", "1716151413121110", "type=hdx_mpt", 8, 128,
	  "'address':0,'length':8" },
	{ "omron-v780", "3074257BF7194E40000FFF85", "111122223333444455556666", "", 2, 64,
	  "'password':'01020304'" },
	{ "omron-v720", "01FF0304FFFF0708", "1112131415161718", "", 4, 32,
	  "'address':0,'length':4" },
	{ "panasonic-frc", "12FFFF78", "A1A2A3A4", "", 8, 128, "" },
	{ "sharp-ds60", "12FFFF78", "A1A2A3A4", "", 1, 256, "" },
};

struct CMUnitTest *family_tests(struct CMUnitTest *tests, const char *name,
				CMUnitTestFunction function)
{
	for (const struct family *family = families; family < families + FAMILY_COUNT; family++) {
		char whole[128];

		snprintf(whole, sizeof(whole), "%s/%s", name, family->driver);
		*tests++ = e2e_test(whole, function, family);
	}
	return tests;
}
