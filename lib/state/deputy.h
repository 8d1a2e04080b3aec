/* SPDX-License-Identifier: MIT */
/*
 * Where members share CPUs and must sleep, most of an episode goes on waking
 * them from another CPU: an interrupt, and then a fight with whatever took over
 * the CPU meanwhile. So the last member to arrive on a CPU keeps it, spins, and
 * wakes its neighbours itself. It is their deputy.
 *
 * Sleepers on the root flag choose a channel by CPU and by episode parity. A
 * deputy sets its channel's bit, and a waker spares the channels whose bits it
 * finds after it has cleared SLEEPERS. Once a deputy has cleared its bit it
 * either wakes the channel, or sets SLEEPERS again and finds the flag still not
 * reached. The parity keeps a deputy for the next episode from covering for
 * sleepers of this one. Channel 0 never has a deputy.
 */
#ifndef KB_DEPUTY_H
#define KB_DEPUTY_H

#include "backend.h"

static inline u32 kb_channel_of(int cpu_id, u64 episode)
{
	return 2 + (u32)cpu_id % 15 * 2 + (episode & 1);
}

static inline u32 kb_channel(const struct kbarrier_member *me,
			     const struct kbarrier_flag *flag)
{
	/* In a group that goes on, a dead deputy's bit would stay for ever. */
	if (flag != &me->head->root.flag ||
	    (me->group->shape.flags & KBARRIER_GROUP_SURVIVE))
		return 0;
	return kb_channel_of(me->cpu_id, me->episode);
}

/* The channels that a waker of @flag may leave asleep. */
static inline u32 kb_deputies(const struct kbarrier_member *me,
			      const struct kbarrier_flag *flag)
{
	/* Pairs with the fence in kb_gate_arm() after a deputy resigns. */
	kb_fence_after_rmw();
	if (flag != &me->head->root.flag)
		return 0;
	return kb_load(&me->head->control.deputies) & ~1U;
}

static inline void kb_deputy_begin(struct kbarrier_member *me, u32 channel)
{
	kb_fetch_or(&me->head->control.deputies, 1U << channel);
}

static inline void kb_deputy_resign(struct kbarrier_member *me, u32 channel)
{
	kb_fetch_and(&me->head->control.deputies, ~(1U << channel));
}

static inline void kb_deputy_end(struct kbarrier_member *me, u32 channel)
{
	kb_deputy_resign(me, channel);
	me->group->backend->wake(me->group, &me->head->root.flag.gate,
				 ~(1U << channel));
}

#endif /* KB_DEPUTY_H */
