/* SPDX-License-Identifier: MIT */
/*
 * Where threads share CPUs and must sleep, most of an episode goes on waking
 * them from another CPU: an interrupt, and then a fight with whatever took over
 * the CPU meanwhile. So the last to arrive on a CPU keeps it, spins, and wakes
 * its neighbours itself. It is their deputy.
 *
 * Sleepers choose a channel by CPU and by episode parity. A deputy sets its
 * channel's bit in a word beside the gate, and a waker spares the channels
 * whose bits it finds after it has cleared SLEEPERS. Once a deputy has cleared
 * its bit it either wakes the channel, or sets SLEEPERS again and finds the
 * wait still not over. The parity keeps a deputy for the next episode from
 * covering for sleepers of this one. Channel 0 never has a deputy.
 *
 * A deputy can be preempted or stopped. So only threads of ordinary urgency
 * take either part, and they rely on a deputy only early in a wait.
 */
#ifndef KB_DEPUTY_H
#define KB_DEPUTY_H

#include "system/atomic.h"
#include "system/base.h"

/* For how much of a wait. Longer than a time slice, and than a timer tick. */
#define KB_DEPUTY_TRUST (10 * KB_MSEC)

static inline u32 kb_channel_of(int cpu_id, u64 episode)
{
	return 2 + (u32)cpu_id % 15 * 2 + (episode & 1);
}

static inline void kb_deputy_begin(u32 *deputies, u32 channel)
{
	kb_fetch_or(deputies, 1U << channel);
}

static inline void kb_deputy_resign(u32 *deputies, u32 channel)
{
	kb_fetch_and(deputies, ~(1U << channel));
}

/* The channels that whoever has just cleared the gate may leave asleep. */
static inline u32 kb_deputies(const u32 *deputies)
{
	/* Pairs with the fence in kb_gate_arm() after a deputy resigns. */
	kb_fence_after_rmw();
	/* Pairs with kb_deputy_begin(), so that its arrival is seen too. */
	return kb_load_acquire(deputies) & ~1U;
}

#endif /* KB_DEPUTY_H */
