/* The interface descriptions. They are served, and calls are checked against them. */
#pragma once

#include <jansson.h>

#define CONTROL_INTERFACE "org.rfidd.Control"
#define SERVICE_INTERFACE "org.varlink.service"

extern const char control_description[], service_description[];

/*
 * The name of a parameter that is missing, undeclared, of the wrong type or negative; or NULL. It
 * may be copied to name. parameters is an object or NULL, and a null member counts as absent.
 */
const char *interface_bad_parameter(const char *description, const char *method, json_t *parameters,
				    char *name, size_t name_size);
