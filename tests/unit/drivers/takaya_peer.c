#include "takaya_peer.h"

#include <stdio.h>

#include "base/hex.h"

struct rig *ltr;

static const char *framed(const char *middle)
{
	static char text[1024];
	uint8_t bytes[300];
	ssize_t length = hex_parse(middle, bytes, sizeof(bytes));
	unsigned sum = 0x02 + 0x03;

	assert_true(length >= 2 && bytes[1] == length - 2);
	for (ssize_t i = 0; i < length; i++)
		sum += bytes[i];
	snprintf(text, sizeof(text), "02 00 %s 03 %02X 0D", middle, sum & 0xFF);
	return text;
}

void ltr_open(const char *keys)
{
	char config[256];

	snprintf(config, sizeof(config), "[reader r]\ndriver = takaya-ltr\nport = /dev/rig\n%s\n",
		 keys);
	ltr = rig_new(config);
}

void ltr_start(const char *keys)
{
	ltr_open(keys);
	ltr_exchange(LTR_GET_VERSION, LTR_VERSION);
	ltr_exchange(LTR_PAUSE, LTR_MODE_SET);
	ltr_exchange(LTR_RESUME, LTR_MODE_SET);
	assert_string_equal(rig_events(ltr), "online");
}

int ltr_teardown(void **state)
{
	if (ltr)
		rig_free(ltr);
	ltr = NULL;
	return 0;
}

void ltr_expect(const char *request)
{
	rig_expect(ltr, framed(request));
}

void ltr_feed(const char *reply)
{
	rig_feed(ltr, framed(reply));
}

void ltr_exchange(const char *request, const char *reply)
{
	ltr_expect(request);
	ltr_feed(reply);
}
