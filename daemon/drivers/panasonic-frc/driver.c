#include "drivers/panasonic-frc/frc.h"

const struct driver panasonic_frc_driver = {
	.name = "panasonic-frc",
	.summary = "Panasonic (Matsushita) FRC serial reader/writer units",
	.line = "9600 8O1",
	.stations = FRC_UNITS,
	.signals = { [SIGNAL_LAMP] = 2 },
	.scans = CHOICES({ "serial", FRC_SCAN_SERIAL }, { "block", FRC_SCAN_BLOCK }),
	/* On a bus a unit rests for a tick after each report, and one report may be lost. */
	.depart_ms = 2000,

	.frame_max = FRC_FRAME_MAX,
	.frame_gap_ms = 1000,
	/* Time for a report to steer by, and then one with the ID. */
	.listen_ms = 250,
	/* Each greeting interrupts the other units. */
	.greet_pause_max_ms = 10000,

	.keys = frc_keys,
	.settings = frc_settings,
	.commands = frc_commands,
	.check = frc_check,
	.state_size = sizeof(struct frc),
	.capture = &frc_capture,

	.frame = frc_frame,
	.receive = frc_receive,
	.begin = {
		[JOB_IDENTIFY] = frc_greet,
		[JOB_GREET] = frc_greet,
		[JOB_SCAN] = frc_scan,
		[JOB_COMMAND] = frc_call,
		[JOB_INVENTORY] = frc_inventory,
		[JOB_SELECT] = frc_select,
		[JOB_READ] = frc_read,
		[JOB_WRITE] = frc_write,
		[JOB_SIGNAL] = frc_signal,
	},
	.expired = frc_expired,
};
