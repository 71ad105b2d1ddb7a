/* Omron V780: a UHF reader that speaks a dialect of Modbus/TCP, and only when spoken to. */
#include "v780.h"

#define MODBUS_PORT 502
/* Longer than a TCP retransmission, and over before a cut reply could swallow the next one. */
#define FRAME_GAP_MS 700

#define SETTING(key, command, argument)                                                            \
	{                                                                                          \
		key, "get_" command, "set_" command, argument                                      \
	}

static const struct setting settings[] = {
	SETTING("read_dbm", "transmission_power", NULL),
	SETTING("write_dbm", "transmission_power", NULL),
	SETTING("mode", "tag_communications_conditions", NULL),
	SETTING("speed", "tag_communications_conditions", NULL),
	SETTING("rf_timeout_ms", "tag_communications_conditions", "timeout_ms"),
	SETTING("verify_writes", "tag_communications_conditions", NULL),
	SETTING("channel", "channel", NULL),
	SETTING("session", "gen2_session", NULL),
	SETTING("access_password", "access_password", "password"),
	SETTING("filter_bank", "rf_tag_selection_filter_conditions", "bank"),
	SETTING("filter_address", "rf_tag_selection_filter_conditions", "address"),
	SETTING("filter_data", "rf_tag_selection_filter_conditions", "data"),
	SETTING("rssi_high_dbm", "rssi_filter_conditions", "high_dbm"),
	SETTING("rssi_low_dbm", "rssi_filter_conditions", "low_dbm"),
	SETTING("pause_ms", "transmission_time", NULL),
	SETTING("transmit_ms", "transmission_time", NULL),
	{ 0 },
};

static int check(const struct device_config *config, struct problem *problem)
{
	if ((uint64_t)config->data_address + config->data_length > V780_BANK_BYTES)
		return problem_set(problem,
				   "data must end within the first %d bytes of user memory",
				   V780_BANK_BYTES);
	/* A filter that is off keeps no place, so these would differ at every connection. */
	if (values_bytes(&config->keys, "filter_data").left == 0 &&
	    (values_find(&config->keys, "filter_bank") ||
	     values_find(&config->keys, "filter_address")))
		return problem_set(problem, "filter_bank and filter_address need filter_data");
	return 0;
}

const struct driver omron_v780_driver = {
	.name = "omron-v780",
	.summary = "Omron V780 UHF reader, over Modbus/TCP",
	.tcp_port = MODBUS_PORT,
	.banks = true,
	.scans = CHOICES({ "multi", V780_SCAN_MULTI }, { "single", V780_SCAN_SINGLE }),
	.frame_max = V780_FRAME_MAX,
	.frame_gap_ms = FRAME_GAP_MS,
	.settings = settings,
	.commands = v780_commands,
	.check = check,
	.state_size = sizeof(struct v780),
	.capture = &v780_capture,
	.frame = v780_frame,
	.receive = v780_receive,
	.begin = {
		[JOB_IDENTIFY] = v780_identify,
		[JOB_GREET] = v780_greet,
		[JOB_SCAN] = v780_scan,
		[JOB_COMMAND] = v780_call,
		[JOB_INVENTORY] = v780_inventory,
		[JOB_SELECT] = v780_select,
		[JOB_READ] = v780_read,
		[JOB_WRITE] = v780_write,
		[JOB_WRITE_ID] = v780_write_id,
		[JOB_LOCK] = v780_lock,
		[JOB_RELEASE] = v780_release,
	},
	.expired = v780_expired,
	.cancel = v780_cancel,
};
