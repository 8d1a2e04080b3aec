/* SPDX-License-Identifier: MIT */
/*
 * A waiter sleeps on a gate, not on the value that it waits for:
 *
 *	waiter				signaller
 *	gate |= SLEEPERS		change the value
 *	fence				fence
 *	if the wait is not over:	if gate has SLEEPERS:
 *		sleep if gate is unchanged	clear it and add a TICK; wake
 *
 * One of them sees the other's store. The tick turns away a waiter that is
 * about to sleep, even if someone else has set SLEEPERS again meanwhile. So a
 * signal that finds no sleeper makes no system call, arrivals that only raise a
 * count disturb no sleeper, and an alert can wake one without faking a value.
 */
#ifndef KB_GATE_H
#define KB_GATE_H

#include <linux/kbarrier_layout.h>

#include "system/atomic.h"
#include "system/base.h"

/* Announce a sleeper, and return the value to sleep on. */
static inline u32 kb_gate_arm(u32 *gate)
{
	u32 old = kb_fetch_or(gate, KBARRIER_GATE_SLEEPERS);

	/* Pairs with the fence that follows a signal or an alert. */
	kb_fence_after_rmw();
	return old | KBARRIER_GATE_SLEEPERS;
}

static inline bool kb_gate_has_sleepers(const u32 *gate)
{
	return kb_load(gate) & KBARRIER_GATE_SLEEPERS;
}

static inline bool kb_gate_is_watched(u32 gate)
{
	return gate & (KBARRIER_GATE_SLEEPERS | KBARRIER_GATE_POLLED);
}

/* Clear SLEEPERS. Returns whether the caller must now wake the gate. */
static inline bool kb_gate_clear(u32 *gate)
{
	u32 old = kb_load(gate);

	/* Whoever clears it before us does the waking. */
	while ((old & KBARRIER_GATE_SLEEPERS) &&
	       !kb_cas(gate, &old,
		       old - KBARRIER_GATE_SLEEPERS + KBARRIER_GATE_TICK))
		;
	return kb_gate_is_watched(old);
}

#endif /* KB_GATE_H */
