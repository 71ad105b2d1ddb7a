/*
 * A device chooses its own serial number, and udev gives a meaning to quotes, backslashes, '$', '%'
 * and the characters of patterns. Nothing is escaped: text that is not plain stays out of the rule,
 * and the adapter is then known by its socket.
 */
#include "rules.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libudev.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "base/text.h"
#include "output.h"

#define RULES_DIR "/etc/udev/rules.d"
/* After 60-serial.rules, which they build on, and before 70-rfidd.rules. The later one wins. */
#define ALL_FILE RULES_DIR "/68-rfidd-all.rules"
#define READER_FILE RULES_DIR "/69-rfidd-%s.rules"
#define HEAD                                                                                       \
	"# Written by rfidctl adopt. To undo it, remove this file and replug the adapter.\n"       \
	"ACTION!=\"remove\", SUBSYSTEM==\"tty\", "

static bool is_plain(const char *text)
{
	for (const char *at = text; at && *at; at++)
		if ((unsigned char)*at > 0x7f ||
		    !(isalnum((unsigned char)*at) || strchr("+-.:@_", *at)))
			return false;
	return text && *text;
}

static const char *property(struct udev_device *device, const char *name)
{
	return udev_device_get_property_value(device, name) ?: "";
}

static bool add_property(struct tty *tty, struct udev_device *device, const char *name)
{
	const char *value = property(device, name);
	bool usable = is_plain(value) && strlen(value) < sizeof(tty->match) / 4;

	if (usable)
		text_append(tty->match, sizeof(tty->match), "ENV{%s}==\"%s\", ", name, value);
	return usable;
}

static struct udev_device *parent(struct udev_device *device, const char *subsystem,
				  const char *type)
{
	return udev_device_get_parent_with_subsystem_devtype(device, subsystem, type);
}

/* Cheap adapters often all have one serial number. */
static bool has_twin(struct udev_device *device)
{
	struct udev_enumerate *query = checked(udev_enumerate_new(udev_device_get_udev(device)));
	const char *own = udev_device_get_syspath(parent(device, "usb", "usb_device")) ?: "";
	struct udev_list_entry *entry;
	bool found = false;

	udev_enumerate_add_match_subsystem(query, "tty");
	udev_enumerate_add_match_property(query, "ID_SERIAL_SHORT",
					  property(device, "ID_SERIAL_SHORT"));
	udev_enumerate_scan_devices(query);
	udev_list_entry_foreach(entry, udev_enumerate_get_list_entry(query)) {
		const char *other = udev_list_entry_get_name(entry);

		found |= strncmp(other, own, strlen(own)) != 0 || other[strlen(own)] != '/';
	}
	udev_enumerate_unref(query);
	return found;
}

static bool match_usb(struct tty *tty, struct udev_device *device)
{
	struct udev_device *port = parent(device, "usb-serial", NULL);
	const char *number = port ? udev_device_get_sysattr_value(port, "port_number") : NULL;

	add_property(tty, device, "ID_VENDOR_ID");
	add_property(tty, device, "ID_MODEL_ID");
	add_property(tty, device, "ID_USB_INTERFACE_NUM");
	if (is_plain(number))
		text_append(tty->match, sizeof(tty->match), "ATTRS{port_number}==\"%s\", ", number);
	if (!has_twin(device) && add_property(tty, device, "ID_SERIAL_SHORT"))
		return true;
	tty->by_socket = true;
	return add_property(tty, device, "ID_PATH");
}

static bool describe(struct tty *tty, struct udev_device *device)
{
	const char *name = udev_device_get_sysname(device);

	text_copy(tty->adopted, sizeof(tty->adopted), property(device, "RFIDD_NAME"));
	if (!text_copy(tty->node, sizeof(tty->node), udev_device_get_devnode(device) ?: "") ||
	    !text_copy(tty->syspath, sizeof(tty->syspath), udev_device_get_syspath(device)))
		return false;
	if (parent(device, "usb", "usb_device"))
		return match_usb(tty, device);
	text_append(tty->match, sizeof(tty->match), "KERNEL==\"%s\", ", name);
	return is_plain(name);
}

bool tty_look_up(struct tty *tty, const char *port)
{
	struct stat status;

	*tty = (struct tty){ 0 };
	if (*port == '/' && stat(port, &status) < 0) {
		complain("cannot adopt %s: %s", port, strerror(errno));
		return false;
	}

	struct udev *udev = checked(udev_new());
	struct udev_device *device =
		*port == '/' && S_ISCHR(status.st_mode)
			? udev_device_new_from_devnum(udev, 'c', status.st_rdev)
			: NULL;
	bool is_port = device && strcmp(udev_device_get_subsystem(device) ?: "", "tty") == 0 &&
		       udev_device_get_parent(device);
	bool known = is_port && describe(tty, device);

	if (!is_port)
		complain("%s is no serial port that udev knows; give it a [reader] section, or use "
			 "rfidctl attach",
			 port);
	else if (!known)
		complain("udev has neither a serial number nor a socket for %s; is udevd running?",
			 port);
	udev_device_unref(device);
	udev_unref(udev);
	return known;
}

bool rules_are_writable(void)
{
	if (access(RULES_DIR, W_OK) == 0)
		return true;
	complain("cannot write to " RULES_DIR ": %s; %s", strerror(errno),
		 errno == ENOENT ? "is udev installed?" : "adopt needs root");
	return false;
}

/* udevd sees the old file or the new one, even after a power cut. */
static bool replace_file(const char *path, const char *text)
{
	char draft[] = RULES_DIR "/.rfidd-XXXXXX";
	CLEANUP(close_if_open) int fd = mkostemp(draft, O_CLOEXEC);

	if (fd >= 0 && dprintf(fd, "%s", text) >= 0 && fchmod(fd, 0644) == 0 && fsync(fd) == 0 &&
	    rename(draft, path) == 0)
		return true;
	complain("cannot write %s: %s", path, strerror(errno));
	if (fd >= 0)
		unlink(draft);
	return false;
}

static bool udevadm(char *const *words)
{
	pid_t pid;
	int status, error = posix_spawnp(&pid, words[0], NULL, NULL, words, environ);

	if (!error && waitpid(pid, &status, 0) == pid && status == 0)
		return true;
	complain("the rule is written, but udevadm %s failed%s%s", words[1], error ? ": " : "",
		 error ? strerror(error) : "");
	return false;
}

/* Takes over the path. which tells udevadm the devices that the rule may concern. */
static char *install(char *path, const char *rule, const char *which)
{
	if (replace_file(path, rule) &&
	    udevadm((char *[]){ "udevadm", "control", "--reload", NULL }) &&
	    udevadm((char *[]){ "udevadm", "trigger", "--settle", (char *)which, NULL }))
		return path;
	free(path);
	return NULL;
}

static char *file_of(const char *name)
{
	char *path;

	return checked(asprintf(&path, READER_FILE, name) < 0 ? NULL : path);
}

/* RFIDD_SETTINGS has spaces between its words, so a line is written as 9600-8N1. */
static bool add_setting(char *settings, size_t size, const char *key, const json_t *value)
{
	char text[64];

	if (!value)
		return true;
	if (json_is_integer(value))
		snprintf(text, sizeof(text), "%lld", json_integer_value(value));
	else
		text_copy(text, sizeof(text), json_string_value(value) ?: "");
	for (char *space; (space = strchr(text, ' '));)
		*space = '-';
	text_append(settings, size, "%s%s=%s", *settings ? " " : "", key, text);
	return is_plain(key) && is_plain(text);
}

static bool format_settings(char *settings, size_t size, const json_t *found)
{
	json_t *further = json_object_get(found, "settings"), *value;
	const char *key;
	bool plain = add_setting(settings, size, "line", json_object_get(found, "line")) &&
		     add_setting(settings, size, "address", json_object_get(found, "address"));

	json_object_foreach(further, key, value)
		plain = plain && add_setting(settings, size, key, value);
	return plain;
}

char *rules_assign(const struct tty *tty, const char *name, const json_t *found)
{
	const char *driver = text_at(found, "driver");
	char settings[256] = "", rule[2048];

	if (!is_plain(name) || !is_plain(driver) ||
	    !format_settings(settings, sizeof(settings), found)) {
		complain("what the probe found cannot be put in a rule");
		return NULL;
	}
	snprintf(rule, sizeof(rule),
		 HEAD "%s\\\n    ENV{RFIDD_DRIVER}=\"%s\", ENV{RFIDD_NAME}=\"%s\", "
		      "ENV{RFIDD_SETTINGS}=\"%s\"\n",
		 tty->match, driver, name, settings);
	if (is_plain(tty->adopted) && strcmp(tty->adopted, name) != 0) {
		char *earlier = file_of(tty->adopted);

		if (unlink(earlier) == 0)
			complain("removed %s, which gave this adapter another name", earlier);
		free(earlier);
	}
	return install(file_of(name), rule, tty->syspath);
}

char *rules_assign_all(void)
{
	return install(checked(strdup(ALL_FILE)),
		       HEAD "SUBSYSTEMS==\"usb\", ENV{RFIDD_DRIVER}==\"\", "
			    "ENV{RFIDD_DRIVER}=\"auto\"\n",
		       "--subsystem-match=tty");
}
