/* Asking udev for the assigned ttys. It reads sysfs and udev's database, so it can block. */
#pragma once

#include "hotplug/adapters.h"

/* Adds a struct adapter for each to the list, or returns a negative errno value and adds none. */
int survey_adapters(struct list *found);
