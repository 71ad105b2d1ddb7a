/*
 * The ring's protocol (libclient/ring/cells.c) on a processor that reorders as ARM may.
 *
 * The writer's stores wait in a buffer and reach memory in any order, except that a barrier or a
 * common address holds one behind another. The consumer's loads likewise run in any order that its
 * barriers allow. Records of one or two cells lap the ring, and the writer is killed at any step.
 *
 * It checks that no torn record is accepted; that numbers rise by one, or after being overtaken by
 * more; that a new writer carries on with the right number; and that the consumer ends up with the
 * last record. Defining WITHOUT_x takes one part of the protocol away, which must break it.
 */

#define CELLS 4
#define RECORDS 4
#define KILLS 1
#define BUFFER 5

#define STAMP(index) ((index) % CELLS)
#define WORD(index) (CELLS + (index) % CELLS)
#define NEWEST (2 * CELLS)

#define MAKE_STAMP(index, length) ((index) * 4 + (length))
#define INDEX(stamp) ((stamp) / 4)
#define LENGTH(stamp) ((stamp) % 4)
/* A word names its writer too, so that what a killed one left cannot pass for its successor's. */
#define MAKE_WORD(seq) ((seq) * (KILLS + 1) + kills)
#define SEQ(word) ((word) / (KILLS + 1))

#ifdef WITHOUT_A
#define BARRIER_A false
#else
#define BARRIER_A true
#endif
#ifdef WITHOUT_B
#define BARRIER_B false
#else
#define BARRIER_B true
#endif
#ifdef WITHOUT_C
#define BARRIER_C false
#else
#define BARRIER_C true
#endif
#ifdef WITHOUT_D
#define BARRIER_D false
#else
#define BARRIER_D true
#endif
#ifdef WITHOUT_E
#define BARRIER_E false
#else
#define BARRIER_E true
#endif

byte memory[NEWEST + 1];
byte committed; /* how many records have been finished: the truth that the checks compare with */
bool finished;

/* The store buffer, oldest first. Nothing passes a fence, and a release passes nothing. */
mtype = { PLAIN, RELEASE, AFTER_FENCE };
byte address[BUFFER], value[BUFFER], pending;
mtype order[BUFFER];
hidden byte k;

inline store(where, what, how)
{
	d_step {
		pending < BUFFER;
		address[pending] = where;
		value[pending] = what;
		order[pending] = how;
		pending++
	}
}

#define PASSES(i, j) \
	((j) >= (i) || (address[j] != address[i] && order[i] == PLAIN && \
			((j) == 0 || order[j] != AFTER_FENCE)))
#define MAY_LAND(i) ((i) < pending && PASSES(i, 0) && PASSES(i, 1) && PASSES(i, 2) && PASSES(i, 3))

inline land(i)
{
	d_step {
		MAY_LAND(i);
		memory[address[i]] = value[i];
		pending--;
		for (k : i .. pending - 1) {
			address[k] = address[k + 1];
			value[k] = value[k + 1];
			order[k] = order[k + 1]
		}
		address[pending] = 0;
		value[pending] = 0;
		order[pending] = 0
	}
}

active proctype processor()
{
end:	do
	:: land(0)
	:: land(1)
	:: land(2)
	:: land(3)
	:: land(4)
	od
}

inline maybe_die()
{
	if
	:: kills < KILLS -> kills++; goto start
	:: true
	fi
}

active proctype writer()
{
	byte index, seq, length, kills;

start:	pending == 0; /* The stores of a killed writer all land before the next one starts. */
	d_step {
		index = memory[NEWEST];
		if
		:: index == 0 -> index = 1; seq = 1
		:: else -> seq = SEQ(memory[WORD(index)]) + 1;
			   index = index + LENGTH(memory[STAMP(index)])
		fi;
#ifndef WITHOUT_CATCHING_UP
		if
		:: INDEX(memory[STAMP(index)]) == index && LENGTH(memory[STAMP(index)]) > 0 ->
			memory[NEWEST] = index;
			index = index + LENGTH(memory[STAMP(index)]);
			seq++
		:: else
		fi;
#endif
		length = 0;
		assert(seq == committed + 1)
	}
	do
	:: seq > RECORDS -> break
	:: else -> atomic {
		select(length : 1 .. 2);
		store(STAMP(index), MAKE_STAMP(index, 0), PLAIN);
		maybe_die();
		if
		:: length == 2 -> store(STAMP(index + 1), MAKE_STAMP(index + 1, 0), PLAIN); maybe_die()
		:: else
		fi;
		store(WORD(index), MAKE_WORD(seq), (BARRIER_A -> AFTER_FENCE : PLAIN));
		maybe_die();
		if
		:: length == 2 -> store(WORD(index + 1), MAKE_WORD(seq), PLAIN); maybe_die()
		:: else
		fi;
		store(STAMP(index), MAKE_STAMP(index, length), (BARRIER_B -> RELEASE : PLAIN));
		committed++;
		maybe_die();
		store(NEWEST, index, (BARRIER_E -> RELEASE : PLAIN));
		maybe_die();
		index = index + length;
		seq++
	}
	od;
	pending == 0 -> finished = true
}

#define NOT_LOADED 255
#define LOADED(x) (x != NOT_LOADED)
#define MAY_COPY (LOADED(stamp) || !BARRIER_C)
#define MAY_CHECK (LOADED(stamp) && ((LOADED(first) && LOADED(second)) || !BARRIER_D))

inline forget()
{
	stamp = NOT_LOADED;
	again = NOT_LOADED;
	first = NOT_LOADED;
	second = NOT_LOADED
}

/* Seeking is a series of such reads. Here it goes straight to the newest record. */
active proctype consumer()
{
	byte index = 1, expected = 1, stamp, again, first, second;
	bool overtaken;

	d_step { forget() }
	do
	:: d_step {
		!LOADED(stamp) && memory[STAMP(index)] > MAKE_STAMP(index, 0) ->
		stamp = memory[STAMP(index)]
	}
	:: d_step { !LOADED(first) && MAY_COPY -> first = memory[WORD(index)] }
	:: d_step { !LOADED(second) && MAY_COPY -> second = memory[WORD(index + 1)] }
	:: d_step { !LOADED(again) && MAY_CHECK -> again = memory[STAMP(index)] }
	:: d_step {
		LOADED(again) && LOADED(first) && LOADED(second) ->
		if
		:: INDEX(stamp) == index && again == stamp ->
			assert(LENGTH(stamp) == 1 || second == first);
			assert(SEQ(first) == expected || (overtaken && SEQ(first) > expected));
			expected = SEQ(first) + 1;
			index = index + LENGTH(stamp);
			overtaken = false
		:: else ->
			/* Either the pointer leads to a finished record, or it has yet to move. */
			if
			:: memory[NEWEST] > index ->
				index = memory[NEWEST];
				assert(memory[STAMP(index)] > MAKE_STAMP(index, 0));
				overtaken = true
			:: else -> assert(!finished)
			fi
		fi;
		forget()
	}
	:: finished && !LOADED(stamp) && memory[STAMP(index)] <= MAKE_STAMP(index, 0) -> break
	od;
	assert(expected == RECORDS + 1)
}
