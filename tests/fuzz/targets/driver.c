/* A driver under the real core, led by a script. The program's name says which driver. */
#include <errno.h>

#include "fuzz/stage/script.h"
#include "target.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
	struct cursor script = cursor_over(bytes, length);

	script_open(profile_find(program_invocation_short_name), &script);
	script_play(&script);
	stage_close();
	return 0;
}
