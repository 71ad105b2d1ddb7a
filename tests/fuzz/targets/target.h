/* What libFuzzer calls. A target includes this once. */
#pragma once

#include "fuzz/stage/checks.h"

int LLVMFuzzerInitialize(int *argument_count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

/* Outside a test, a cmocka assertion would otherwise exit without a word. */
int LLVMFuzzerInitialize(int *argument_count, char ***arguments)
{
	return setenv("CMOCKA_TEST_ABORT", "1", 1);
}
