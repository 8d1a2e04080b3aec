/* SPDX-License-Identifier: MIT */
/*
 * Where threads share CPUs and must sleep, most of an episode goes on waking
 * them from another CPU: an interrupt, and then a fight with whatever took over
 * the CPU meanwhile. So the last to arrive on a CPU keeps it, spins, and wakes
 * its neighbours itself. It is their deputy.
 *
 * Sleepers choose a channel by CPU and by episode parity, and a deputy sets its
 * channel's bit in a word beside the gate. A waker first spares the channels
 * whose bits it finds after it has cleared SLEEPERS. It then wakes those too,
 * which normally finds nobody, because a deputy can be preempted or stopped.
 * Those whom it woke first can preempt it in between, so only threads of
 * ordinary urgency take part. The others sleep on channel 0, which has no
 * deputy.
 *
 * A waker of release 1.0 leaves out the second wake. So once a deputy has
 * cleared its bit it either wakes the channel, or sets SLEEPERS again and finds
 * the wait still not over; and the parity keeps a deputy for the next episode
 * from covering for sleepers of this one.
 */
#ifndef KB_DEPUTY_H
#define KB_DEPUTY_H

#include "system/atomic.h"
#include "system/base.h"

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

/* The channels that whoever has just cleared the gate wakes last. */
static inline u32 kb_deputies(const u32 *deputies)
{
	/* Pairs with the fence in kb_gate_arm() after a deputy resigns. */
	kb_fence_after_rmw();
	/* Pairs with kb_deputy_begin(), so that its arrival is seen too. */
	return kb_load_acquire(deputies) & ~1U;
}

#endif /* KB_DEPUTY_H */
