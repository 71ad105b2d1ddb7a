/* The simulator's readers on one port, inside this process and on its caller's clock. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* send() gets each frame for the host. There is one twin at a time. */
void twin_start(int64_t now_ns, void (*send)(const uint8_t *bytes, size_t length));
void twin_stop(void);

/* Runs a line of rfidsim's language. Returns the result, or NULL if the line is refused. */
const char *twin_command(const char *line);
/* Why the last line was refused. */
const char *twin_refusal(void);
/* Makes up a KEY=VALUE for the first reader, or for the last tag to enter. It may be refused. */
void twin_make_key(bool of_tag, unsigned choice, unsigned value, char *text, size_t size);

int64_t twin_next_ns(void);
/* Moves the clock to this time, and fires what is due. */
void twin_advance(int64_t now_ns);

/* The host opens or closes the port. Opening fails while it is unplugged. */
bool twin_connect(void);
void twin_disconnect(void);
bool twin_connected(void);
void twin_receive(const uint8_t *bytes, size_t length);
