/* Parses the commands that reach a tag (sections 5-3 and 5-4). */
#include <string.h>

#include "v720.h"

#define PAGE_FF 0xFF
#define LOCK_FIXED_BITS 0x000F
#define TAG_NUMBER_SETTING_MAX 7

/* Whether a list of words with spaces between them holds this one. */
static bool listed(const char *list, const char *word)
{
	return !strchr(word, ' ') && strstr(list, word);
}

static bool take_pair(struct ascii_input *input, char pair[3])
{
	pair[2] = '\0';
	return ascii_take_bytes(input, (uint8_t *)pair, 2, false) && strlen(pair) == 2;
}

static bool take_pages(struct v720_step *step, struct ascii_input *input, int pages_min)
{
	int first = ascii_take_number(input, 2, 16);
	int pages = ascii_take_number(input, 2, 16);

	if (first < 0 || pages < pages_min)
		return false;
	step->first = first == PAGE_FF ? 0 : (size_t)first + 1;
	step->pages = (size_t)pages;
	return step->first + step->pages <= V720_PAGES;
}

static bool take_data_type(struct v720_step *step, struct ascii_input *input)
{
	step->as_hex = ascii_take_word(input, "H");
	return step->as_hex || ascii_take_word(input, "A");
}

static bool take_range(struct v720_step *step, struct ascii_input *input)
{
	return take_pages(step, input, 1) &&
	       (step->action == V720_READ ||
		ascii_take_bytes(input, step->data, step->pages * V720_PAGE_SIZE, step->as_hex));
}

static bool take_method(struct v720_job *job, enum v720_action action, struct ascii_input *input)
{
	int number = ascii_take_number(input, 2, 16);
	char method[3] = "FA"; /* the one method that is also a hex number */

	if (number >= 0 && number < V720_TAGS_MAX) {
		job->access = '#';
		job->start = 'T';
		job->temporary_number = (unsigned)number;
		return true;
	}
	if (number < 0 ? !take_pair(input, method) : number != 0xFA)
		return false;
	job->access = method[0];
	job->start = method[1];
	return listed("ST SA SR FT FA FR MT MR", method) ||
	       (action == V720_READ && listed("LT UT UA UR", method));
}

static bool take_tag_number_setting(struct v720_job *job, struct ascii_input *input)
{
	int setting = ascii_take_number(input, 1, 10);

	if (job->access != 'M' && job->access != 'L')
		return setting == 0;
	if (setting < 1 || setting > TAG_NUMBER_SETTING_MAX)
		return false;
	job->tags_max = 1U << setting;
	return true;
}

static bool parse_access(struct v720_job *job, struct v720_step *step, struct ascii_input *input)
{
	if (!take_method(job, step->action, input) || !take_data_type(step, input) ||
	    !take_tag_number_setting(job, input))
		return false;
	if (step->action == V720_READ && step->as_hex && ascii_take_word(input, "****")) {
		step->action = V720_READ_SERIAL;
		return true;
	}
	return take_range(step, input);
}

static bool parse_polled(struct v720_job *job, struct v720_step *step, struct ascii_input *input)
{
	job->start = 'A';
	job->polled = true;
	return take_data_type(step, input) && take_range(step, input);
}

static bool parse_check(UNUSED struct v720_job *job, struct v720_step *step,
			struct ascii_input *input)
{
	return take_pages(step, input, 2);
}

static bool parse_value(UNUSED struct v720_job *job, struct v720_step *step,
			struct ascii_input *input)
{
	int value = ascii_take_number(input, step->action == V720_LOCK ? 4 : 2, 16);

	step->value = (unsigned)value;
	return value >= 0 && (step->action == V720_LOCK ? !(value & LOCK_FIXED_BITS) : value <= 1);
}

static const struct tag_command {
	const char *code;
	enum v720_action action;
	bool (*parse)(struct v720_job *job, struct v720_step *step, struct ascii_input *input);
	const char *followers; /* after a + */
} tag_commands[] = {
	{ "RD", V720_READ, parse_access, "RD WT MC" },
	{ "WT", V720_WRITE, parse_access, "RD WT MK" },
	{ "PR", V720_READ, parse_polled, "PR PW" },
	{ "PW", V720_WRITE, parse_polled, "PR PW" },
	{ "MC", V720_CHECK, parse_check, "" },
	{ "MK", V720_CALCULATE, parse_check, "" },
	{ "LK", V720_LOCK, parse_value, "" },
	{ "ES", V720_SET_EAS, parse_value, "" },
	{ "QB", V720_SET_QUIET, parse_value, "" },
};

static const struct tag_command *find_command(const char *code)
{
	for (size_t i = 0; i < ARRAY_SIZE(tag_commands); i++)
		if (strcmp(tag_commands[i].code, code) == 0)
			return &tag_commands[i];
	return NULL;
}

bool v720_is_tag_command(const char *command)
{
	return find_command(command) != NULL;
}

static const struct tag_command *parse_step(struct v720_job *job, struct v720_step *step,
					    struct ascii_input *input)
{
	const struct tag_command *command =
		take_pair(input, step->code) ? find_command(step->code) : NULL;

	if (!command)
		return NULL;
	step->action = command->action;
	return command->parse(job, step, input) ? command : NULL;
}

bool v720_parse_job(struct v720_job *job, struct ascii_input *input)
{
	const struct tag_command *first;
	struct v720_job overruled = { 0 }; /* the second command's method does not count */

	*job = (struct v720_job){ .access = 'S', .start = 'T', .step_count = 1 };
	first = parse_step(job, &job->steps[0], input);
	if (!first)
		return false;
	if (ascii_take_word(input, "+")) {
		job->step_count = 2;
		if (!parse_step(&overruled, &job->steps[1], input) ||
		    !listed(first->followers, job->steps[1].code))
			return false;
	}
	return input->left == 0;
}
