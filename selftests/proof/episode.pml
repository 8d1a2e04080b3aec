/* SPDX-License-Identifier: GPL-2.0 */
/*
 * lib/group/episode.c and lib/state/health.c, over the algorithms' ways of
 * signalling. Each inline follows the C function of its name. The claims:
 * nobody sleeps for ever, nobody passes an episode before all have entered it,
 * and no episode both passes and fails.
 */

#define MEMBERS 3

/* The shared words. A flag takes two, and no gate is word 0. */
#define ROOT 0
#define FLAG(rank) (2 + 2 * (rank))
#define TALLY 6
#define ALERT 7
#define CAUSE 8
#define VERDICT 9
#define DEPUTIES 10
#define ENTERED 11
#define SLOT_GATE (ENTERED + MEMBERS)
#define WORDS (SLOT_GATE + MEMBERS)
#define WORD byte

/* The algorithm; the static ones for two members only. */
#define counter OPTION(0)
#define central OPTION(1)
#define dissemination OPTION(2)
#define tournament OPTION(3)
/* The group: by default two adaptive members, two episodes, futexes. */
#define three_members OPTION(4)
#define one_episode OPTION(5)
#define kernel OPTION(6)
#define spin_only OPTION(7)
#define completion OPTION(8)
#define deputies OPTION(9)
#define two_cpus OPTION(10)
/* Trouble: an abort, a harmless alert before it, a member that never comes. */
#define aborted OPTION(11)
#define false_alarm OPTION(12)
#define absentee OPTION(13)
/* Faults, each of which must be found. */
#define no_tick OPTION(14)
#define no_signal_fence OPTION(15)
#define no_count_fence OPTION(16)
#define no_arm_fence OPTION(17)
#define no_alert_fence OPTION(18)
#define no_verdict_fence OPTION(19)
#define no_verdict_alert OPTION(20)
#define no_exit_fence OPTION(21)
#define no_parity OPTION(22)
#define no_deputy_fence OPTION(23)

#define members (2 + three_members)
#define episodes (2 - one_episode)

#include "tso.pml"
#include "flag.pml"

/* What really happened, by episode. */
byte entries[3];
bool passed[3], failed[3];

inline kb_alert()
{
	atomic { rmw(ALERT, old, old + 1); old = 0 }
	fence(no_alert_fence);
	wake_all()
}

inline kb_attend()
{
	alert = load(ALERT);
	broken = load(CAUSE);
	calm = (broken -> calm : alert)
}

inline last_complete()
{
	if
	:: completion -> last = load(ROOT)
	:: else ->
		last = episode;
		for (rank : 0 .. members - 1) {
			last = (load(ENTERED + rank) < last ->
				load(ENTERED + rank) : last)
		}
	fi
}

/* A verdict is 1 + the last episode that passes. */
inline kb_settle()
{
	verdict = load(VERDICT);
	if
	:: !verdict ->
		if
		:: !no_verdict_alert ->
			atomic { rmw(ALERT, old, old + 1); old = 0 }
		:: else
		fi;
		fence(no_verdict_fence);
		last_complete();
		cas(VERDICT, verdict, last + 1, swapped);
		if
		:: swapped -> verdict = last + 1; wake_all()
		:: else
		fi
	:: else
	fi;
	atomic {
		ret = verdict <= episode;
		verdict = 0; last = 0; rank = 0; other = 0; old = 0;
		swapped = false
	}
}

inline arrive()
{
	if
	:: counter ->
		rmw(ROOT, old, old + 1);
		if
		:: old + 1 == goal ->
			serial = true;
			fence(no_count_fence);
			kb_notify(ROOT)
		:: else -> old = 0
		fi
	:: central ->
		rmw(TALLY, old, old + 1);
		if
		:: old + 1 == members ->
			store(TALLY, 0);
			serial = true;
			kb_signal(ROOT)
		:: else -> old = 0
		fi
	:: dissemination || tournament -> signalled = false
	fi
}

inline signal_run()
{
	store(FLAG(1 - me), episode);
	if
	:: !spin_only -> fence(no_signal_fence); kb_notify(FLAG(1 - me))
	:: else
	fi;
	signalled = true
}

#define champion (tournament && me == 0)

inline kb_steps_finish()
{
	if
	:: !champion && !signalled -> signal_run()
	:: else
	fi;
	kb_await(FLAG(me), episode);
	if
	:: champion && !ret ->
		if
		:: completion -> store(ROOT, episode)
		:: else
		fi;
		signal_run()
	:: else
	fi;
	fence(no_exit_fence || !spin_only)
}

inline algorithm_finish()
{
	if
	:: dissemination || tournament -> kb_steps_finish()
	:: serial -> ret = 0
	:: else -> kb_await(ROOT, goal)
	fi
}

/* With finish_alerted(). Leaves @ret non-zero if the episode fails. */
inline finish()
{
	do
	:: algorithm_finish();
		if
		:: !again && !ret && load(ALERT) == calm -> break
		:: else -> kb_attend()
		fi;
		if
		:: broken -> kb_settle(); break
		:: !broken && !ret -> break
		:: else -> again = true
		fi
	od
}

proctype member(byte me; int options)
{
	byte episode, goal, alert, calm, ret, old, rank, other, verdict, last;
	bool serial, signalled, broken, again, swapped, deputy;

	do
	:: episode < episodes && !ret ->
		if
		:: load(ALERT) != calm -> kb_attend()
		:: else -> broken = false
		fi;
		if
		:: broken -> kb_settle(); episode++; ret = 1
		:: else ->
			atomic {
				episode++;
				entries[episode]++;
				goal = goal + (counter -> members : 1);
				if
				:: aborted -> enqueue(ENTERED + me, episode)
				:: else
				fi
			}
			arrive();
			finish()
		fi;
		atomic {
			if
			:: ret -> failed[episode] = true
			:: else -> passed[episode] = true
			fi;
			assert(ret || entries[episode] == members);
			assert(!(passed[episode] && failed[episode]));
			assert(!ret || aborted);
			serial = false;
			old = 0;
			again = false
		}
	:: else -> break
	od
}

/* kbarrier_abort(). The module reports a death in the same way. */
proctype breaker(byte me; int options)
{
	byte old, rank, other;
	bool swapped;

	if
	:: false_alarm -> kb_alert()
	:: else
	fi;
	rmw(CAUSE, old, 1);
	kb_alert()
}

init
{
	int options;
	byte cpu;

	atomic {
		read_options();
		for (cpu : 0 .. members - 1 - absentee) {
			run member(cpu, options);
			run drain(cpu)
		}
		if
		:: aborted -> run breaker(MEMBERS, options); run drain(MEMBERS)
		:: else
		fi
	}
}
