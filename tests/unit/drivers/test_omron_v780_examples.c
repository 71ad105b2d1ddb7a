/*
 * The manual's example exchanges, through the real driver.
 *
 * Each of the 93 frames that agree with their own length field stands here whole, and must match
 * byte for byte apart from the transaction ID. A frame that the manual abridges, misprints or lacks
 * is made from the field tables instead: it begins with '~' and then the function code.
 */
#include <string.h>

#include "omron_v780_peer.h"

#define WELL_FORMED_FRAMES 93
#define COMMANDS 59
#define HEADER_DIGITS 14

static const struct example {
	const char *command, *arguments, *request, *reply, *outcome;
} examples[] = {
	{ "read_id", "{}", "000000000006FF0340000020", "~03 40 3000 111122223333444455556666 +50",
	  "{'result':{'pc':'3000','id':'111122223333444455556666'}}" },
	{ "read_id", "{}", "000000000006FF0340000020", "000000000003FF8304",
	  "{'reason':'no_tag','device_code':'2001'}" },
	{ "write_id", "{'id':'111122223333444455556666'}",
	  "000000000015FF10400000070E0006111122223333444455556666", "000000000006FF1040000007",
	  "{'result':{}}" },
	{ "read_data", "{'address':'0x246','length':8}", "000000000006FF0331230004",
	  "~03 08 1111222233334444", "{'result':{'data':'1111222233334444'}}" },
	{ "write_data", "{'address':'0x246','data':'1111222233334444'}",
	  "~10 3123 0004 08 1111222233334444", "~10 3123 0004", "{'result':{}}" },
	{ "lock", "{'areas':'user','password':'12345678'}", "~10 8000 0004 08 0001 0004 12345678",
	  "~10 8000 0004", "{'result':{}}" },
	{ "lock", "{'locked':false,'areas':'user','password':'12345678'}",
	  "~10 8000 0004 08 0000 0004 12345678", "~10 8000 0004", "{'result':{}}" },
	{ "data_fill", "{'address':'0x200','length':8,'pattern':'5A5A'}",
	  "00000000000DFF108100000306310000045A5A", "000000000006FF1081000003", "{'result':{}}" },
	{ "data_fill", "{'address':0,'length':'all','pattern':'5A5A'}",
	  "00000000000DFF108100000306300000005A5A", "000000000006FF1081000003", "{'result':{}}" },
	{ "set_multiaccess_id_read", "{}", "000000000009FF1090000001020000", "000000000004FF100001",
	  "{'result':{}}" },
	{ "set_multiaccess_id_read", "{}", "000000000009FF1090000001020000", "000000000003FF9004",
	  "{'reason':'no_tag','device_code':'2001'}" },
	{ "get_multiaccess_id_read_results", "{}", "000000000006FF0391000022",
	  "~03 44 0003 0000 3000 AAAAAAAAAAAAAAAAAAAAAAAA +50",
	  "{'result':{'remaining':3,'error':null,'id':'AAAAAAAAAAAAAAAAAAAAAAAA'}}" },
	{ "get_multiaccess_id_read_results", "{}", "000000000006FF0391000022",
	  "~03 44 0002 0000 3000 BBBBBBBBBBBBBBBBBBBBBBBB +50",
	  "{'result':{'remaining':2,'id':'BBBBBBBBBBBBBBBBBBBBBBBB'}}" },
	{ "get_multiaccess_id_read_results", "{}", "000000000006FF0391000022",
	  "~03 44 0001 2002 +64",
	  "{'result':{'remaining':1,'error_code':'2002','error':'tag_communication','id':null}}" },
	{ "get_multiaccess_id_read_results", "{}", "000000000006FF0391000022", "~03 44 +68",
	  "{'result':{'remaining':0,'id':null}}" },
	{ "set_multiaccess_data_read", "{'address':'0x246','length':8}",
	  "~10 9200 0003 06 3123 0004 0000", "000000000004FF100003", "{'result':{}}" },
	{ "set_multiaccess_data_read", "{'address':'0x246','length':8}",
	  "~10 9200 0003 06 3123 0004 0000", "000000000003FF9004",
	  "{'reason':'no_tag','device_code':'2001'}" },
	{ "get_multiaccess_data_read_results", "{'length':8}", "000000000006FF0393000006",
	  "~03 0C 0003 0000 AAAAAAAAAAAAAAAA",
	  "{'result':{'remaining':3,'data':'AAAAAAAAAAAAAAAA'}}" },
	{ "get_multiaccess_data_read_results", "{'length':8}", "000000000006FF0393000006",
	  "~03 0C 0002 0000 BBBBBBBBBBBBBBBB",
	  "{'result':{'remaining':2,'data':'BBBBBBBBBBBBBBBB'}}" },
	{ "get_multiaccess_data_read_results", "{'length':8}", "000000000006FF0393000006",
	  "~03 0C 0001 2002 +8", "{'result':{'remaining':1,'error_code':'2002','data':null}}" },
	{ "get_multiaccess_data_read_results", "{'length':8}", "000000000006FF0393000006",
	  "~03 0C +12", "{'result':{'remaining':0,'data':null}}" },
	{ "extended_data_read", "{'address':0,'length':4096}", "~64 0001 3000 0800 0000",
	  "~64 0001 0000 1111222233334444 +4086 FFFF", "{'result':{}}" },
	{ "extended_data_read", "{'address':0,'length':4096}", "~64 0001 3000 0800 0000",
	  "000000000006FF6400012001", "{'reason':'no_tag','device_code':'2001'}" },
	{ "extended_data_write", "{'address':0,'data':'1111222233334444'}",
	  "~64 0002 3000 0004 1111222233334444 0000", "000000000006FF6600010000", "{'result':{}}" },
	{ "extended_data_write", "{'address':0,'data':'1111222233334444'}",
	  "~64 0002 3000 0004 1111222233334444 0000", "~64 0002 2001",
	  "{'reason':'no_tag','outcome':'none'}" },
	{ "extended_multiaccess_id_read", "{}", "000000000006FF6400030000",
	  "~64 0003 0004 0000 3000 AAAAAAAAAAAAAAAAAAAAAAAA +50 "
	  "0000 3000 BBBBBBBBBBBBBBBBBBBBBBBB +50 "
	  "0000 3000 CCCCCCCCCCCCCCCCCCCCCCCC +50 2002 +64",
	  "{'result':{'count':4,'tags':[{'id':'AAAAAAAAAAAAAAAAAAAAAAAA'},{'id':'"
	  "BBBBBBBBBBBBBBBBBBBBBBBB'},"
	  "{'id':'CCCCCCCCCCCCCCCCCCCCCCCC'},{'error_code':'2002','id':null}]}}" },
	{ "extended_multiaccess_id_read", "{}", "000000000006FF6400030000", "000000000003FFE404",
	  "{'reason':'no_tag','device_code':'2001'}" },
	{ "extended_multiaccess_data_read", "{'address':'0x246','length':8}",
	  "~64 0004 3123 0004 0000",
	  "~64 0004 0004 0000 AAAAAAAAAAAAAAAA 0000 BBBBBBBBBBBBBBBB 0000 CCCCCCCCCCCCCCCC 2002 +8",
	  "{'result':{'count':4,'tags':[{'data':'AAAAAAAAAAAAAAAA'},{'data':'BBBBBBBBBBBBBBBB'},"
	  "{'data':'CCCCCCCCCCCCCCCC'},{'error_code':'2002','data':null}]}}" },
	{ "extended_multiaccess_data_read", "{'address':'0x246','length':8}",
	  "~64 0004 3123 0004 0000", "000000000003FFE404",
	  "{'reason':'no_tag','device_code':'2001'}" },
	{ "initialize", "{}", "000000000009FF10A0000001020000", "000000000006FF10A0000001",
	  "{'result':{}}" },
	{ "reset", "{}", "000000000009FF10A1000001020000", "000000000006FF10A1000001",
	  "{'result':{}}" },
	{ "stop", "{}", "000000000009FF10A2000001020000", "000000000006FF10A2000001",
	  "{'result':{}}" },
	{ "reset_focus", "{}", "000000000009FF10A3000001020000", "000000000009FF10A3000001020000",
	  "{'result':{}}" },
	{ "set_tcp_ip_communications_conditions",
	  "{'method':'fixed','ip_address':'192.168.1.200',"
	  "'netmask':'255.255.255.0','gateway':'192.168.1.1'}",
	  "000000000015FF10B00000070E0000C0A801C8FFFFFF00C0A80101", "000000000006FF10B0000007",
	  "{'result':{}}" },
	{ "get_tcp_ip_communications_conditions", "{}", "000000000006FF03B0000007",
	  "~03 0E 0000 C0A801C8 FFFFFF00 C0A80101",
	  "{'result':{'method':'fixed','ip_address':'192.168.1.200',"
	  "'netmask':'255.255.255.0','gateway':'192.168.1.1'}}" },
	{ "set_device_name", "{'name':'V680S-A001'}", "~10 B100 0020 40 56363830532D41303031 +54",
	  "000000000006FF10B1000020", "{'result':{}}" },
	{ "get_device_name", "{}", "000000000006FF03B1000020", "~03 40 56363830532D41303031 +54",
	  "{'result':{'name':'V680S-A001'}}" },
	{ "set_modbus_tcp_communications_conditions", "{'port':502}", "~10 B200 0001 02 01F6",
	  "000000000006FF10B2000001", "{'result':{}}" },
	{ "get_modbus_tcp_communications_conditions", "{}", "000000000006FF03B2000001",
	  "000000000005FF030201F6", "{'result':{'port':502}}" },
	{ "set_web_communications_conditions", "{'port':7090}", "~10 B300 0001 02 1BB2",
	  "~10 B300 0001", "{'result':{}}" },
	{ "get_web_communications_conditions", "{}", "000000000006FF03B3000001",
	  "000000000005FF03021BB2", "{'result':{'port':7090}}" },
	{ "set_web_password", "{'password':'password'}",
	  "000000000017FF10B40000081070617373776F72640000000000000000", "000000000006FF10B4000008",
	  "{'result':{}}" },
	{ "get_web_password", "{}", "000000000006FF03B4000008", "~03 10 70617373776F7264 +8",
	  "{'result':{'password':'password'}}" },
	{ "set_tag_communications_conditions",
	  "{'mode':'once','speed':'auto','timeout_ms':250,'verify_writes':true}",
	  "000000000011FF10C00000050A0000000000FA00010000", "000000000006FF10C0000005",
	  "{'result':{}}" },
	{ "get_tag_communications_conditions", "{}", "000000000006FF03C0000005",
	  "~03 0A 0000 0000 00FA 0001 0000",
	  "{'result':{'mode':'once','speed':'auto','timeout_ms':250,'verify_writes':true}}" },
	{ "set_transmission_power", "{'read_dbm':27,'write_dbm':27}", "~10 C100 0002 04 001B 001B",
	  "~10 C100 0002", "{'result':{}}" },
	{ "get_transmission_power", "{}", "000000000006FF03C1000002", "000000000007FF0304001B001B",
	  "{'result':{'read_dbm':27,'write_dbm':27}}" },
	{ "set_channel", "{'channel':'2'}", "000000000009FF10C2000001020002",
	  "000000000006FF10C2000001", "{'result':{}}" },
	{ "get_channel", "{}", "000000000006FF03C2000001", "000000000005FF03020002",
	  "{'result':{'channel':'2'}}" },
	{ "set_gen2_session", "{'session':'s2'}", "000000000009FF10C3000001020002",
	  "000000000006FF10C3000001", "{'result':{}}" },
	{ "get_gen2_session", "{}", "000000000006FF03C3000001", "000000000005FF03020002",
	  "{'result':{'session':'s2'}}" },
	{ "set_access_password", "{'password':'12345678'}", "~10 C400 0002 04 12345678",
	  "~10 C400 0002", "{'result':{}}" },
	{ "get_access_password", "{}", "000000000006FF03C4000002", "000000000007FF030412345678",
	  "{'result':{'password':'12345678'}}" },
	{ "set_rf_tag_selection_filter_conditions", "{'bank':'user','address':0,'data':'1234'}",
	  "~10 C500 0013 26 0001 3000 0001 1234 +30", "000000000006FF10C5000013", "{'result':{}}" },
	{ "get_rf_tag_selection_filter_conditions", "{}", "000000000006FF03C5000013",
	  "~03 26 0001 3000 0001 1234 +30",
	  "{'result':{'enabled':true,'bank':'user','address':0,'data':'1234'}}" },
	{ "set_rf_tag_selection_filter_conditions", "{'data':''}", "~10 C500 0013 26 +38",
	  "000000000006FF10C5000013", "{'result':{}}" },
	{ "set_rssi_filter_conditions", "{'high_dbm':-40,'low_dbm':-64}",
	  "00000000000DFF10C6000003060001FFD8FFC0", "000000000006FF10C6000003", "{'result':{}}" },
	{ "get_rssi_filter_conditions", "{}", "000000000006FF03C6000003",
	  "000000000009FF03060001FFD8FFC0",
	  "{'result':{'enabled':true,'high_dbm':-40,'low_dbm':-64}}" },
	{ "set_rssi_filter_conditions", "{}", "~10 C600 0003 06 +6", "000000000006FF10C6000003",
	  "{'result':{}}" },
	{ "set_transmission_time", "{'pause_ms':10,'transmit_ms':400}",
	  "00000000000BFF10C700000204000A0190", "000000000006FF10C7000002", "{'result':{}}" },
	{ "get_transmission_time", "{}", "000000000006FF03C7000002", "000000000007FF0304000A0190",
	  "{'result':{'pause_ms':10,'transmit_ms':400}}" },
	{ "set_transmission_time", "{'pause_ms':'none','transmit_ms':'unlimited'}",
	  "~10 C700 0002 04 +4", "000000000006FF10C7000002", "{'result':{}}" },
	{ "set_operation_indicator_custom_conditions",
	  "{'normal':'cyan','error':'magenta','unstable':'white'}",
	  "~10 B800 0003 06 0005 0006 0007", "~10 B800 0003", "{'result':{}}" },
	{ "set_operation_indicator_custom_conditions",
	  "{'normal':'off','error':'off','unstable':'off'}", "~10 B800 0003 06 FFFF FFFF FFFF",
	  "~10 B800 0003", "{'result':{}}" },
	{ "get_operation_indicator_custom_conditions", "{}", "000000000006FF03B8000003",
	  "~03 06 0001 0002 0003",
	  "{'result':{'normal':'green','error':'red','unstable':'yellow'}}" },
	{ "get_model_information", "{}", "~03 D000 0010", "~03 20 56373830 +28",
	  "{'result':{'model':'V780'}}" },
	{ "get_firmware_version", "{}", "000000000006FF03D1000006",
	  "~03 0C 0001 0002 0003 0001 0002 0002",
	  "{'result':{'run_mode':'1.2.3','safe_mode':'1.2.2'}}" },
	{ "get_mac_address", "{}", "000000000006FF03D2000003", "000000000009FF0306112233445566",
	  "{'result':{'mac_address':'11:22:33:44:55:66'}}" },
	{ "get_operating_status", "{}", "000000000006FF03D3000002", "000000000007FF030400010001",
	  "{'result':{'mode':'run','status':'idle'}}" },
	{ "get_time_information", "{}", "000000000006FF03D4000002", "000000000007FF030400091E0A",
	  "{'result':{'clock_set':false,'hour':9,'minute':30,'second':10}}" },
	{ "set_time_information", "{'hour':9,'minute':30,'second':10}", "~10 D400 0002 04 00091E0A",
	  "~10 D400 0002", "{'result':{}}" },
	{ "get_system_error_log", "{}", "~03 D600 0079",
	  "~03 F2 0001 00010203 101F 0000 0000000A 0000000B +224",
	  "{'result':{'count':1,'records':[{'time':'01:02:03','error':'major_fault',"
	  "'detail_1':'0000000A','detail_2':'0000000B'}]}}" },
	{ "clear_system_error_log", "{}", "000000000009FF10D7000001020000",
	  "000000000006FF10D7000001", "{'result':{}}" },
	{ "get_command_error_log", "{}", "000000000006FF03D8000061",
	  "~03 C2 0002 01091F1E C0A80178 0000 0004 1005 +10 "
	  "01091E0A C0A80178 0000 0003 2004 +154",
	  "{'result':{'count':2,'records':[{'time':'09:31:30','command':'write_data'},"
	  "{'time':'09:30:10','command':'read_data','error':'tag_address'}]}}" },
	{ "get_most_recent_command_error_information", "{}", "~03 D900 000C",
	  "~03 18 01091F1E C0A80178 0000 0004 1005 +10",
	  "{'result':{'clock_set':true,'time':'09:31:30','host':'192.168.1.120',"
	  "'command':'write_data','error_code':'1005','error':'command_parameter'}}" },
	{ "get_rf_tag_additional_information", "{}", "000000000006FF03DA000021",
	  "~03 42 3000 111122223333444455556666 +50 FFE5",
	  "{'result':{'id':'111122223333444455556666','rssi_dbm':-27}}" },
	{ "get_noise_level", "{}", "000000000006FF03DB00000F",
	  "~03 1E FFD8 FFB3FFB3FFB3FFB3FFB3FFB3FFB3FFB3FFB3FFB3FFB3FFB3FFB3FFB3",
	  "{'result':{'channels':[{'channel':1,'noise_dbm':-40},{'channel':2,'noise_dbm':-77},"
	  "{},{},{},{},{},{},{},{},{},{},{},{},{'channel':15,'noise_dbm':-77}]}}" },
	{ "get_communications_diagnostic_information", "{}", "000000000006FF03DC00002E",
	  "~03 5C 01091F1E 0003 0000 0001 0003 +8 FFD7 FFBA +4 3000 "
	  "111111111111111111111111 +50",
	  "{'result':{'time':'09:31:30','command':'read_data','diagnosis':'low_send_power',"
	  "'rssi_dbm':-41,'noise_dbm':-70,'id':'111111111111111111111111'}}" },
};

static bool is_as_printed(const char *frame)
{
	return frame[0] != '~';
}

/* The peer writes the header anew, so see that a printed one is the same. */
static const char *body_of(const char *frame)
{
	if (!is_as_printed(frame))
		return frame + 1;

	struct cursor made = peer_frame(0, frame + HEADER_DIGITS);
	struct cursor printed = cursor_over(frame, strlen(frame));

	while (made.left > 0)
		assert_int_equal(cursor_number(&printed, WIRE_HEX, 2), cursor_u8(&made));
	return frame + HEADER_DIGITS;
}

static void run_example(void **state)
{
	const struct example *example = *state;

	peer_start("scan = off");
	rig_request(v780_rig, "Call", "{'command':'%s','arguments':%s,'confirm':true}",
		    example->command, example->arguments);

	uint16_t transaction = peer_exchange(body_of(example->request), body_of(example->reply));

	/* The examples' exceptions all stand for an empty field. */
	if (peer_frame(0, body_of(example->reply)).at[HEADER_DIGITS / 2] & 0x80)
		peer_explain(transaction, "2001");
	rig_expect_reply(v780_rig, example->outcome);
}

static void every_well_formed_frame_is_here(void **state)
{
	int count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(examples); i++)
		count += is_as_printed(examples[i].request) + is_as_printed(examples[i].reply);
	assert_int_equal(count, WELL_FORMED_FRAMES);
}

static void every_command_is_here(void **state)
{
	const struct command *commands =
		driver_find("omron-v780", &(struct problem){ 0 })->commands;
	size_t count = 0;

	for (; commands[count].name; count++) {
		bool found = false;

		for (size_t i = 0; i < ARRAY_SIZE(examples); i++)
			found |= strcmp(examples[i].command, commands[count].name) == 0;
		if (!found)
			test_fail("%s has no example", commands[count].name);
	}
	assert_int_equal(count, COMMANDS);
}

int main(void)
{
	struct CMUnitTest tests[2 + ARRAY_SIZE(examples)] = {
		cmocka_unit_test(every_well_formed_frame_is_here),
		cmocka_unit_test(every_command_is_here),
	};

	for (size_t i = 0; i < ARRAY_SIZE(examples); i++)
		tests[2 + i] = (struct CMUnitTest){ examples[i].command, run_example, NULL,
						    peer_close, (void *)&examples[i] };
	return cmocka_run_group_tests(tests, NULL, NULL);
}
