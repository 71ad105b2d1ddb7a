/*
 * The Ethernet port: a Telnet server with RFC 2217 that never opens a negotiation, and takes a
 * client for connected only once it has offered COM-PORT-OPTION. The password dialogue is inferred.
 */
#include <string.h>

#include "ds60.h"

#define LOGIN_TRIES 3
#define SERVER_CODE_OFFSET 100

enum {
	OPTION_BINARY = 0,
	OPTION_ECHO = 1,
	OPTION_SUPPRESS_GO_AHEAD = 3,
	OPTION_COM_PORT = 44,
	END_SUBNEGOTIATION = 240,
	SUBNEGOTIATION = 250,
	WILL,
	WONT,
	DO,
	DONT,
	IAC,
};

enum state {
	IN_DATA,
	AFTER_IAC,
	AFTER_VERB,
	IN_SUBNEGOTIATION,
	AFTER_IAC_IN_SUBNEGOTIATION,
};

enum login {
	UNNOTICED,
	PROMPTED,
	LOGGED_IN,
};

static struct ds60_telnet *telnet_of(struct device *device)
{
	return &((struct ds60 *)device->state)->telnet;
}

void ds60_telnet_reset(struct device *device)
{
	struct ds60 *ds60 = device->state;

	ds60->telnet = (struct ds60_telnet){ 0 };
	ds60->in_frame = false;
}

static void say(struct device *device, const char *text)
{
	device_send_raw(device, text, strlen(text));
}

static void put_escaped(struct ascii_text *to, const uint8_t *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++) {
		ascii_put(to, bytes[i]);
		if (bytes[i] == IAC)
			ascii_put(to, IAC);
	}
}

void ds60_telnet_send(struct device *device, const struct ascii_text *frame)
{
	const struct ds60 *ds60 = device->state;
	struct ascii_text escaped = { 0 };

	if (ds60->telnet.login != LOGGED_IN)
		return;
	put_escaped(&escaped, frame->bytes, frame->length);
	if (!ds60->bare_ff)
		frame = &escaped;
	device_send(device, frame->bytes, frame->length);
}

static void prompt(struct device *device)
{
	struct ds60 *ds60 = device->state;

	ds60->telnet.login = ds60->password[0] ? PROMPTED : LOGGED_IN;
	if (ds60->password[0])
		say(device, "Password: ");
}

static void check_password(struct device *device, const struct ascii_text *typed)
{
	struct ds60 *ds60 = device->state;

	if (typed->length == strlen(ds60->password) &&
	    memcmp(typed->bytes, ds60->password, typed->length) == 0) {
		ds60->logins++;
		ds60->telnet.login = LOGGED_IN;
		say(device, "\r\n");
		return;
	}
	ds60->failed_logins++;
	say(device, "\r\nLogin incorrect\r\n");
	if (++ds60->telnet.refusals < LOGIN_TRIES) {
		prompt(device);
	} else {
		ds60->telnet.login = UNNOTICED;
		device_hang_up(device);
	}
}

static void take_data(struct device *device, uint8_t byte)
{
	struct ds60_telnet *telnet = telnet_of(device);

	if (telnet->login == LOGGED_IN) {
		ds60_take_byte(device, byte);
	} else if (telnet->login == PROMPTED && byte == '\r') {
		check_password(device, &telnet->typed);
		telnet->typed.length = 0;
	} else if (telnet->login == PROMPTED && byte != '\n' && byte != '\0') {
		ascii_put(&telnet->typed, byte);
	}
}

static void negotiate(struct device *device, uint8_t verb, uint8_t option)
{
	uint8_t answer[] = { IAC, verb == WILL ? DONT : WONT, option };

	if (verb == WONT || verb == DONT || option == OPTION_BINARY || option == OPTION_ECHO ||
	    option == OPTION_SUPPRESS_GO_AHEAD)
		return;
	if (option == OPTION_COM_PORT)
		answer[1] = verb == WILL ? DO : WILL;
	device_send_raw(device, answer, sizeof(answer));
	if (option == OPTION_COM_PORT && verb == WILL && telnet_of(device)->login == UNNOTICED)
		prompt(device);
}

/* No serial line is behind the port, so each setting is simply confirmed. */
static void confirm(struct device *device, const struct ascii_text *request)
{
	struct ascii_text answer = { 0 };

	if (request->length < 2 || request->bytes[0] != OPTION_COM_PORT)
		return;
	ascii_print(&answer, "%c%c%c", IAC, SUBNEGOTIATION, OPTION_COM_PORT);
	ascii_put(&answer, (uint8_t)(request->bytes[1] + SERVER_CODE_OFFSET));
	put_escaped(&answer, request->bytes + 2, request->length - 2);
	ascii_print(&answer, "%c%c", IAC, END_SUBNEGOTIATION);
	device_send_raw(device, answer.bytes, answer.length);
}

static enum state take_command(struct device *device, uint8_t command)
{
	struct ds60_telnet *telnet = telnet_of(device);

	if (command == IAC) {
		take_data(device, command);
		return IN_DATA;
	}
	telnet->verb = command;
	telnet->subnegotiation.length = 0;
	if (command == SUBNEGOTIATION)
		return IN_SUBNEGOTIATION;
	return command >= WILL ? AFTER_VERB : IN_DATA;
}

static enum state take_byte(struct device *device, uint8_t byte)
{
	struct ds60_telnet *telnet = telnet_of(device);

	switch (telnet->state) {
	case AFTER_IAC:
		return take_command(device, byte);
	case AFTER_VERB:
		negotiate(device, telnet->verb, byte);
		return IN_DATA;
	case IN_SUBNEGOTIATION:
		if (byte == IAC)
			return AFTER_IAC_IN_SUBNEGOTIATION;
		break;
	case AFTER_IAC_IN_SUBNEGOTIATION:
		if (byte == IAC)
			break;
		confirm(device, &telnet->subnegotiation);
		return IN_DATA;
	default:
		if (byte == IAC)
			return AFTER_IAC;
		take_data(device, byte);
		return IN_DATA;
	}
	ascii_put(&telnet->subnegotiation, byte);
	return IN_SUBNEGOTIATION;
}

void ds60_telnet_receive(struct device *device, const uint8_t *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++)
		telnet_of(device)->state = (uint8_t)take_byte(device, bytes[i]);
}
