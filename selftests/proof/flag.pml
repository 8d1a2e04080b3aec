/* SPDX-License-Identifier: GPL-2.0 */
/*
 * lib/wait/, lib/state/flag.[ch], and the back ends' sleep and wake. Each
 * inline follows the C function of its name. A sleep has no timeout here, so a
 * lost wake-up shows as a deadlock.
 */

#define SLEEPERS 1
#define TICK 4
#define KB_ALERT 1

#define gate_of(flag) (flag + 1)
#define reached(flag, target) (load(flag) >= target)
#define has_news (load(ALERT) != alert)

/* The bit of the member's channel. Rank 0 may have a CPU of its own. */
#define own_channel \
	(1 << (2 * (two_cpus && me == 0) + (no_parity -> 0 : episode % 2)))

/* The gate that a member sleeps on, or 0, and its channel's bit. */
byte asleep[MEMBERS], channel[MEMBERS];
hidden byte sleeper;

/* System calls are full fences, and compare and queue under a lock. */
inline backend_sleep(gate, expected)
{
	atomic {
		drained;
		if
		:: memory[gate] == expected &&
		   (!kernel || memory[ALERT] == alert) ->
			asleep[me] = gate;
			channel[me] = own_channel
		:: else
		fi;
		expected = 0
	}
	!asleep[me]
}

/* Gate 0 stands for all. */
inline backend_wake(gate, spare)
{
	atomic {
		drained;
		for (sleeper : 0 .. MEMBERS - 1) {
			if
			:: (!gate || asleep[sleeper] == gate) &&
			   !(channel[sleeper] & spare) ->
				asleep[sleeper] = 0;
				channel[sleeper] = 0
			:: else
			fi
		}
		skip
	}
}

/* Leaves its result in @swapped. */
inline gate_clear(gate)
{
	atomic { old = load(gate); swapped = false }
	do
	:: !swapped && (old & SLEEPERS) ->
		cas(gate, old, old - SLEEPERS + (no_tick -> 0 : TICK), swapped)
	:: else -> break
	od
}

inline kb_gate_force(gate)
{
	gate_clear(gate);
	backend_wake(gate, 0)
}

/* With kb_flag_wake(), but like release 1.0 without its second wake. */
inline kb_notify(flag)
{
	gate_clear(gate_of(flag));
	if
	:: swapped ->
		fence(no_deputy_fence);
		old = (flag == ROOT -> load(DEPUTIES) : 0);
		backend_wake(gate_of(flag), old)
	:: else
	fi;
	atomic { old = 0; swapped = false }
}

inline kb_signal(flag)
{
	store(flag, episode);
	fence(no_signal_fence);
	kb_notify(flag)
}

inline kb_deputy_resign()
{
	rmw(DEPUTIES, old, old & ~own_channel)
}

inline kb_sleep_on_gate(flag, target)
{
	if
	:: deputy -> kb_deputy_resign()
	:: else
	fi;
	/* Only an alert reads this, and leaving it out saves states. */
	if
	:: aborted -> store(SLOT_GATE + me, gate_of(flag))
	:: else
	fi;
	rmw(gate_of(flag), old, old | SLEEPERS);
	fence(no_arm_fence);
	if
	:: reached(flag, target) -> old = 0
	:: else ->
		if
		:: has_news -> old = 0
		:: else ->
			atomic { deputy = false; old = old | SLEEPERS }
			backend_sleep(gate_of(flag), old)
		fi
	fi
}

/* With kb_wait_loop(). Every choice that the policy could make is tried. */
inline kb_await(flag, target)
{
	do
	:: reached(flag, target) -> ret = 0; break
	:: else ->
		if
		:: has_news -> ret = KB_ALERT; break
		:: else
		fi;
		if
		:: !spin_only -> kb_sleep_on_gate(flag, target)
		:: deputies && flag == ROOT && !deputy ->
			rmw(DEPUTIES, old, old | own_channel);
			atomic { deputy = true; old = 0 }
		:: true
		fi
	od;
	if
	:: deputy ->
		kb_deputy_resign();
		backend_wake(gate_of(ROOT), ~own_channel);
		atomic { deputy = false; old = 0 }
	:: else
	fi
}

/* Without the further alert of a broken group, which watch.pml has. */
inline wake_all()
{
	if
	:: kernel -> backend_wake(0, 0)
	:: else ->
		if
		:: load(gate_of(ROOT)) -> kb_gate_force(gate_of(ROOT))
		:: else
		fi;
		for (rank : 0 .. members - 1) {
			other = load(SLOT_GATE + rank);
			if
			:: other && other != gate_of(ROOT) ->
				kb_gate_force(other)
			:: else
			fi
		}
	fi
}
