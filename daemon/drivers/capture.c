#include "drivers/capture.h"

#include <stdio.h>

#include "base/hex.h"

#define ELLIPSIS "..."

void caption_add(struct caption *caption, const char *format, ...)
{
	size_t used = strlen(caption->text), room = sizeof(caption->text) - used;
	struct problem part;
	va_list arguments;

	va_start(arguments, format);
	problem_set_va(&part, format, arguments);
	va_end(arguments);
	if ((size_t)snprintf(caption->text + used, room, "%s%s", used ? ", " : "", part.text) >=
	    room)
		memcpy(caption->text + sizeof(caption->text) - sizeof(ELLIPSIS), ELLIPSIS,
		       sizeof(ELLIPSIS));
}

void caption_add_command(struct caption *caption, const struct command *command, unsigned code)
{
	if (command)
		caption_add(caption, "%s", command->name);
	else
		caption_add(caption, "command %02X", code);
}

void caption_add_error(struct caption *caption, unsigned code, const char *meaning)
{
	if (meaning)
		caption_add(caption, "code %02X (%s)", code, meaning);
	else
		caption_add(caption, "code %02X", code);
}

void caption_add_tag(struct caption *caption, const struct tag_id *id)
{
	char text[HEX_SIZE(RFIDD_ID_MAX)];

	if (id->length > 0)
		caption_add(caption, "tag %s", hex_format(text, id->bytes, id->length));
}

void mask_part(const struct seen_frame *frame, struct builder *copy, struct cursor part,
	       uint8_t fill)
{
	if (part.left > 0)
		memset(copy->bytes + (part.at - frame->bytes.at), fill, part.left);
}

static bool has_secret(const struct field *fields)
{
	fields_for_each(field, fields)
		if (field->secret)
			return true;
	return false;
}

bool job_is_secret(const struct driver *driver, const struct job *job)
{
	if (job->kind != JOB_COMMAND)
		return job->bank == BANK_RESERVED || job->password.left > 0;
	return has_secret(job->command->arguments) || has_secret(job->command->results) ||
	       (driver->capture && driver->capture->secret && driver->capture->secret(job));
}
