/* SPDX-License-Identifier: GPL-2.0 */
/*
 * share() in lib/backends/futex.c, against a sleeper and its waker. A wake
 * reaches only sleepers of its own scope, and a private one only those of its
 * own process. The claim: the sleeper wakes, and needs no timer for that unless
 * it is not yet watching and a child does the sharing. Nobody dies here.
 */

#define VALUE 0
#define GATE 1
#define SHARED 2 /* the opposite of alone */
#define REVIEWS 3
#define WORDS 4
#define WORD byte

/* By default the sleeper is not yet watching, and its own process shares. */
#define watching OPTION(0)
#define child OPTION(1)
/* Faults, each of which must be found. */
#define no_private_wake OPTION(2)
#define no_shared_wake OPTION(3)
#define no_review OPTION(4)
#define no_share_fence OPTION(5)
#define no_patience OPTION(6)

#include "tso.pml"

#define SLEEPERS 1
#define TICK 4

/* What the sleeper is queued on. */
#define PRIVATE_GATE 1
#define SHARED_GATE 2
#define NEWS 4
byte queued;

#define kb_futex_scope (load(SHARED) -> SHARED_GATE : PRIVATE_GATE)

inline futex_wake(key)
{
	atomic { drained; queued = (queued & key -> 0 : queued) }
}

inline gate_clear()
{
	atomic { old = load(GATE); swapped = false }
	do
	:: !swapped && (old & SLEEPERS) ->
		cas(GATE, old, old - SLEEPERS + TICK, swapped)
	:: else -> break
	od
}

inline force_gates(key)
{
	if
	:: load(GATE) -> gate_clear(); futex_wake(key)
	:: else
	fi
}

proctype sleeper(byte me; int options)
{
	byte old, reviews, scope;
	bool watches = watching;

	do
	:: rmw(GATE, old, old | SLEEPERS);
		fence(false);
		if
		:: load(VALUE) -> break
		:: else
		fi;
		reviews = load(REVIEWS);
		scope = kb_futex_scope;
		atomic {
			if
			:: memory[GATE] == (old | SLEEPERS) &&
			   (!watches || memory[REVIEWS] == reviews) ->
				queued = scope | (watches -> NEWS : 0)
			:: else
			fi
		}
		if
		:: !queued
		:: atomic {
			child && !watches && !no_patience;
			queued = 0;
			watches = true
		}
		fi
	od
}

proctype waker(byte me; int options)
{
	byte old, scope;
	bool swapped;

	store(VALUE, 1);
	fence(false);
	gate_clear();
	if
	:: swapped -> scope = kb_futex_scope; futex_wake(scope)
	:: else
	fi
}

proctype share(byte me; int options)
{
	byte old, scope = (child || no_private_wake -> 0 : PRIVATE_GATE);
	bool swapped;

	store(SHARED, 1);
	fence(no_share_fence);
	force_gates(scope);
	if
	:: !no_shared_wake -> force_gates(SHARED_GATE)
	:: else
	fi;
	if
	:: !no_review -> rmw(REVIEWS, old, old + 1); futex_wake(NEWS)
	:: else
	fi
}

init
{
	int options;

	atomic {
		read_options();
		run sleeper(0, options);
		run waker(1, options);
		run share(2, options);
		run drain(0);
		run drain(1);
		run drain(2)
	}
}
