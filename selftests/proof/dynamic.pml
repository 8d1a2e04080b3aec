/* SPDX-License-Identifier: GPL-2.0 */
/*
 * lib/algorithms/dynamic.c and lib/state/deaths.c, where a death is survived.
 * Each inline follows the C function of its name. One death needs no archive of
 * notices, no rank is used twice, and episode.pml covers sleeping.
 *
 * The claims: nobody waits for ever; an episode passes only when each member
 * has entered it, has left, or has died and been reported to whoever passes;
 * an episode has one serial member, or none if that one died.
 */

#define MEMBERS 3

#define ROOT 0
#define ROLL 1
#define RANKS 2
#define ALERT 3
#define DEATHS 4
#define NOTICE 5
#define ENTERED 6
#define STATE (ENTERED + MEMBERS)
#define WORDS (STATE + MEMBERS)
#define WORD short

/* By default two members run two episodes and leave. */
#define three_members OPTION(0)
#define one_episode OPTION(1)
/* The last rank joins at any time. */
#define newcomer OPTION(2)
/* The first or the last rank is killed at any step. */
#define first_dies OPTION(3)
#define last_dies OPTION(4)
/* Rank 0 leaves without arriving. */
#define quitter OPTION(5)
/* Faults, each of which must be found. */
#define no_advance_fence OPTION(6)
#define no_leave_fence OPTION(7)
#define no_vacancy OPTION(8)
#define no_second_release OPTION(9)
#define no_version OPTION(10)

#define members (2 + three_members)
#define episodes (2 - one_episode)
#define victim (first_dies -> 0 : members - 1)
#define is_newcomer(rank) (newcomer && rank == members - 1)

#include "tso.pml"

#define FREE 0
#define JOINED 1
#define LEFT 2
#define DEAD 3

#define CURSOR 3
#define VACANT CURSOR
#define SOMEBODY 4
#define CLOSING 8
#define VERSION_ONE 16
#define PASSED_ONE 1024

#define passed(roll) (roll / PASSED_ONE)
#define revise(roll, low) \
	(roll - roll % VERSION_ONE + (no_version -> 0 : VERSION_ONE) + (low))

#define KB_ALERT 1
#define EOWNERDEAD 2

/* What really happened. owes[] is the next episode that needs a rank, or 0. */
byte owes[MEMBERS], serials[3];
bool doomed[MEMBERS], stopped;

#define excused(rank) \
	(!owes[rank] || owes[rank] > episode || (doomed[rank] && told))

/* From @old to @roll. */
inline call_roll()
{
	atomic { high = load(RANKS); rank = old & CURSOR; roll = old & ~CURSOR }
	do
	:: rank >= high ->
		roll = roll | (roll & SOMEBODY -> CLOSING : rank);
		break
	:: else ->
		if
		:: load(STATE + rank) == JOINED || load(STATE + rank) == DEAD ->
			if
			:: load(ENTERED + rank) > passed(roll) ->
				roll = roll | SOMEBODY
			:: else -> roll = roll | rank; break
			fi
		:: else
		fi;
		rank++
	od;
	atomic { high = 0; rank = 0 }
}

/* Of episode @high. */
inline release()
{
	atomic { old = load(ROOT); swapped = false }
	do
	:: !swapped && old < high -> cas(ROOT, old, high, swapped)
	:: else -> break
	od;
	atomic { fence(false); old = 0; high = 0 }
}

inline close_episode()
{
	atomic {
		high = passed(roll) + 1;
		serial = serial || (pending && high == episode);
		old = roll
	}
	do
	:: cas(ROLL, old, revise(old, PASSED_ONE), swapped);
		if
		:: swapped -> break
		:: else
		fi
	od;
	release()
}

inline advance()
{
	fence(no_advance_fence);
	do
	:: old = load(ROLL);
		if
		:: !(old & CLOSING) -> call_roll()
		:: (old & CLOSING) && (old & CURSOR) == VACANT ->
			roll = revise(old, CLOSING)
		:: else -> break
		fi;
		if
		:: roll == old -> break
		:: else -> roll = roll | (roll & CLOSING -> me : 0)
		fi;
		cas(ROLL, old, roll, swapped);
		if
		:: swapped && !(roll & CLOSING) -> break
		:: swapped && (roll & CLOSING) ->
			close_episode();
			if
			:: passed(roll) + 2 != episode -> break
			:: else
			fi
		:: else
		fi
	od;
	atomic { old = 0; roll = 0; swapped = false }
}

inline dynamic_join()
{
	rmw(STATE + me, old, JOINED);
	old = load(ROLL);
	told = load(NOTICE);
	rmw(RANKS, high, me + 1);
	do
	:: episode = passed(old) + (old & CLOSING -> 1 : 0);
		store(ENTERED + me, episode);
		roll = (old & CLOSING -> old & (CLOSING | CURSOR) : 0);
		cas(ROLL, old, revise(old, roll), swapped);
		if
		:: swapped -> break
		:: else
		fi
	od;
	atomic {
		drained;
		owes[me] = episode + 1;
		old = 0; roll = 0; high = 0
	}
}

inline recover()
{
	atomic { old = load(ROLL); swapped = no_vacancy }
	do
	:: !swapped && (old & CLOSING) && (old & CURSOR) == victim &&
	   load(STATE + victim) == DEAD ->
		cas(ROLL, old, revise(old, CLOSING | VACANT), swapped)
	:: else -> break
	od
}

/* With kb_deaths_announce() and free_slot(). */
inline announce()
{
	do
	:: high = load(NOTICE);
		if
		:: high -> old = DEAD; cas(STATE + victim, old, FREE, swapped)
		:: else
		fi;
		if
		:: load(STATE + victim) != DEAD -> break
		:: else
		fi;
		recover();
		cas(NOTICE, high, high + 1, swapped);
		assert(high == 0 || !swapped)
	od
}

/* With dynamic_attend(). */
inline kb_attend()
{
	alert = load(ALERT);
	if
	:: load(DEATHS) != reaped ->
		reaped = true;
		announce();
		high = (no_second_release -> 0 : passed(load(ROLL)));
		release()
	:: else
	fi;
	advance()
}

inline kb_deaths_next()
{
	atomic {
		if
		:: load(NOTICE) != told -> told = true; ret = EOWNERDEAD
		:: else
		fi
	}
}

inline dynamic_finish()
{
	ret = 0;
	kb_deaths_next();
	if
	:: ret || serial
	:: !ret && !serial && load(ROOT) >= episode
	:: !ret && !serial && load(ALERT) != alert -> ret = KB_ALERT
	fi;
	if
	:: !ret -> kb_deaths_next()
	:: else
	fi
}

inline dynamic_leave()
{
	atomic { rmw(STATE + me, old, LEFT); owes[me] = 0 }
	fence(no_leave_fence);
	old = load(ROLL);
	if
	:: old & CLOSING
	:: else ->
		call_roll();
		if
		:: roll & CLOSING -> rmw(ALERT, old, old + 1)
		:: else
		fi
	fi;
	rmw(STATE + me, old, FREE)
}

/* kbarrier_wait(), called again after it has reported the death. */
inline kbarrier_wait()
{
	if
	:: load(ALERT) != alert -> kb_attend()
	:: else
	fi;
	atomic {
		episode++;
		pending = true;
		owes[me]++;
		enqueue(ENTERED + me, episode)
	}
	advance();
	do
	:: dynamic_finish();
		if
		:: load(ALERT) != alert -> kb_attend()
		:: else
		fi;
		if
		:: !ret -> break
		:: else
		fi
	od;
	atomic {
		assert(excused(0) && excused(1) && excused(2));
		serials[episode] = serials[episode] + serial;
		assert(serials[episode] <= 1);
		pending = false;
		serial = false
	}
}

proctype member(byte me; int options)
{
	short old, roll;
	byte episode, alert, ret, rank, high;
	bool pending, serial, swapped, reaped, told;

	{
		if
		:: is_newcomer(me) -> dynamic_join()
		:: else
		fi;
		do
		:: episode < episodes && !(quitter && me == 0) ->
			kbarrier_wait()
		:: else -> break
		od;
		dynamic_leave()
	} unless { doomed[me] };
	stopped = stopped || doomed[me]
}

/* kb_report_death(), as the module or another member does it. */
proctype killer(byte me; int options)
{
	short old;

	doomed[victim] = true;
end:	stopped && buffer[victim].length == 0;
	if
	:: load(STATE + victim) != FREE ->
		rmw(STATE + victim, old, DEAD);
		rmw(DEATHS, old, 1);
		rmw(ALERT, old, old + 1)
	:: else
	fi
}

init
{
	int options;
	byte rank;

	atomic {
		read_options();
		for (rank : 0 .. members - 1) {
			if
			:: !is_newcomer(rank) ->
				memory[STATE + rank] = JOINED;
				memory[RANKS] = rank + 1;
				owes[rank] = 1
			:: else
			fi;
			run member(rank, options);
			run drain(rank)
		}
		if
		:: first_dies || last_dies ->
			run killer(MEMBERS, options);
			run drain(MEMBERS)
		:: else
		fi
	}
end:	timeout && !owes[0] && !owes[1] && !owes[2];
	assert(first_dies || last_dies || serials[episodes] == 1)
}
