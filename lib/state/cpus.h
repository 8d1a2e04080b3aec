/* SPDX-License-Identifier: MIT */
/*
 * Who needs which CPU. Each member counts itself as a resident of the CPU that
 * it last arrived on. Where there are several, they also count their arrivals,
 * so a waiter learns in constant time whether it is in somebody's way.
 */
#ifndef KB_CPUS_H
#define KB_CPUS_H

#include "system/current_cpu.h"
#include "member.h"

void kb_cpu_move(struct kbarrier_member *me, int cpu_id);
void kb_cpu_vacate(struct kbarrier *group, struct kbarrier_slot *slot);
enum kb_outlook kb_cpu_outlook(struct kbarrier_member *me);
bool kb_cpu_hand_off(void *member);

/* Whether the module tells when the members are on a CPU. */
static inline bool kb_cpu_is_tracked(const struct kbarrier_member *me)
{
	return kb_load(&me->slot->sched) != KBARRIER_SCHED_UNKNOWN;
}

static inline bool kb_cpu_is_shared(const struct kbarrier_member *me)
{
	return kb_load(&me->cpu->residents) > 1;
}

static inline struct kb_notes *kb_cpu_notes(const struct kbarrier_member *me)
{
	return (struct kb_notes *)me->cpu->hints;
}

/* How many residents have arrived at the member's episode. */
static inline u32 kb_cpu_arrivals(const struct kbarrier_member *me)
{
	u32 arrivals = kb_load(&me->cpu->arrivals);

	return arrivals >> 16 == (u16)me->episode ? (u16)arrivals : 0;
}

static inline void kb_cpu_arrive(struct kbarrier_member *me)
{
	int cpu_id = kb_current_cpu();

	if (unlikely(cpu_id != me->cpu_id))
		kb_cpu_move(me, cpu_id);
	/* Not atomic: residents take turns, and a lost count is harmless. */
	if (unlikely(kb_cpu_is_shared(me)) && !me->serial)
		kb_store(&me->cpu->arrivals,
			 ((u32)me->episode << 16) + kb_cpu_arrivals(me) + 1);
}

#endif /* KB_CPUS_H */
