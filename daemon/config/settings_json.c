#include "config/settings_json.h"

json_t *settings_to_json(const struct reader_config *config)
{
	json_t *settings = json_object();
	char text[1024];

	fields_for_each(key, config->key_table) {
		const struct value *value = values_find(&config->device.keys, key->name);

		if (value && !key->secret && !key->from_file)
			json_object_set_new(settings, key->name,
					    json_string(value_format(value, text, sizeof(text))));
	}
	return settings;
}
