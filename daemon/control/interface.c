#include "control/interface.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "base/macros.h"
#include "base/text.h"

#define EMBED(symbol, file)                                                                        \
	__asm__(".pushsection .rodata\n.globl " #symbol "\n.hidden " #symbol "\n" #symbol          \
		":\n.incbin \"daemon/control/" file ".varlink\"\n.byte 0\n.popsection")

EMBED(control_description, CONTROL_INTERFACE);
EMBED(service_description, SERVICE_INTERFACE);

#define SEPARATORS ",: \n"

struct parameter {
	char name[32];
	char type[32];
};

static void take_word(const char **at, char *word, size_t size)
{
	size_t length = strcspn(*at += strspn(*at, SEPARATORS), SEPARATORS ")");

	text_copy(word, MIN(length + 1, size), *at);
	*at += length;
}

static bool next_parameter(const char **at, struct parameter *parameter)
{
	take_word(at, parameter->name, sizeof(parameter->name));
	take_word(at, parameter->type, sizeof(parameter->type));
	return *parameter->name;
}

static bool is_map_of_strings(json_t *map)
{
	const char *key;
	json_t *value;

	json_object_foreach(map, key, value)
		if (!json_is_string(value))
			return false;
	return json_is_object(map);
}

static bool has_type(json_t *value, const char *type)
{
	if (*type == '?')
		return !value || json_is_null(value) || has_type(value, type + 1);
	if (strcmp(type, "string") == 0)
		return json_is_string(value);
	if (strcmp(type, "int") == 0)
		return json_is_integer(value) && json_integer_value(value) >= 0;
	if (strcmp(type, "bool") == 0)
		return json_is_boolean(value);
	if (strcmp(type, "object") == 0)
		return json_is_object(value);
	return strcmp(type, "[string]string") == 0 && is_map_of_strings(value);
}

static bool is_declared(const char *signature, const char *name)
{
	struct parameter parameter;

	while (next_parameter(&signature, &parameter))
		if (strcmp(parameter.name, name) == 0)
			return true;
	return false;
}

const char *interface_bad_parameter(const char *description, const char *method, json_t *parameters,
				    char *name, size_t name_size)
{
	struct parameter parameter;
	char opening[64];
	const char *key;
	json_t *value;

	snprintf(opening, sizeof(opening), "\nmethod %s(", method);

	const char *signature = strstr(description, opening);

	signature = signature ? signature + strlen(opening) : "";
	json_object_foreach(parameters, key, value)
		if (!is_declared(signature, key))
			return key;
	while (next_parameter(&signature, &parameter)) {
		if (!has_type(json_object_get(parameters, parameter.name), parameter.type)) {
			text_copy(name, name_size, parameter.name);
			return name;
		}
	}
	return NULL;
}
