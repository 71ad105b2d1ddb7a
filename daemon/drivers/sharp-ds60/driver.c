#include "drivers/sharp-ds60/ds60.h"

const struct driver sharp_ds60_driver = {
	.name = "sharp-ds60",
	.summary = "Sharp DS-60MU controllers for microwave and UHF tags",
	.line = "9600 7N1",
	.tcp_port = 2020,
	.stations = DS60_STATIONS,
	.antennas = DS60_ANTENNAS,
	.signals = { [SIGNAL_OUTPUT] = DS60_OUTPUTS },
	/* How it is done follows from the controller's start method. */
	.scans = CHOICES({ "id", 1 }),

	.search = { SPEEDS(115200, 19200, 38400, 57600, 4800, 230400, 2400, 460800, 921600, 1200, 600, 300),
		    .any_framing = true },

	.frame_max = DS60_FRAME_MAX,
	.frame_gap_ms = 1000,

	.keys = ds60_keys,
	.settings = ds60_settings,
	.commands = ds60_commands,
	.check = ds60_check,
	.state_size = sizeof(struct ds60),
	.capture = &ds60_capture,

	.frame = ds60_frame,
	.receive = ds60_receive,
	.noise = ds60_noise,
	.begin = {
		[JOB_IDENTIFY] = ds60_identify,
		[JOB_GREET] = ds60_greet,
		[JOB_PREPARE] = ds60_prepare,
		[JOB_SCAN] = ds60_scan,
		[JOB_COMMAND] = ds60_call,
		[JOB_INVENTORY] = ds60_inventory,
		[JOB_SELECT] = ds60_select,
		[JOB_READ] = ds60_read,
		[JOB_WRITE] = ds60_write,
		[JOB_WRITE_ID] = ds60_write_id,
		[JOB_SIGNAL] = ds60_signal,
	},
	.expired = ds60_expired,
	.cancel = ds60_cancel,
};
