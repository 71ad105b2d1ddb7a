/*
 * Sleeping (ring_sleep_ticket(), ring_sleep() and ring_wake_sleepers()): a consumer with no
 * timeout must not sleep past a record. A lost wake-up shows as an invalid end state.
 */

#define RECORDS 3
#define CONSUMERS 2

byte records, wakes;
bool asleep[CONSUMERS];

active [CONSUMERS] proctype consumer()
{
	byte taken, ticket, seen;

	do
	:: taken == RECORDS -> break
	:: else ->
		if
		:: ticket = wakes; seen = records
#ifdef WITHOUT_J
		:: seen = records; ticket = wakes
#endif
		fi;
		if
		:: seen > taken -> taken++
		:: else ->
			asleep[_pid] = (wakes == ticket); /* FUTEX_WAIT does this as one step */
			!asleep[_pid]
		fi
	od
}

active proctype writer()
{
	byte i;

	do
	:: records == RECORDS -> break
	:: else ->
		if
		:: records++; wakes++
#ifdef WITHOUT_I
		:: wakes++; records++
#endif
		fi;
		/* FUTEX_WAKE, which has a full barrier before it */
		d_step { for (i : 0 .. CONSUMERS - 1) { asleep[i] = false } }
	od
}
