// SPDX-License-Identifier: MIT
/*
 * Telling the members of a surviving group about each death, once.
 *
 * Any member may announce a death, and may die doing so. The announcement is
 * therefore a single compare-and-swap of the head's obituary word. What remains
 * is safe to repeat, and is done for the last announcement before the next.
 *
 *	63..48	number
 *	47..36	rank
 *	35..22	the low bits of the dead member's ticket
 *	21..0	pid
 */
#include "cpus.h"
#include "algorithms/dynamic.h"

#define PID_MASK 0x3fffffU
#define TICKET_MASK 0x3fffU

static u16 number_of(u64 obituary)
{
	return obituary >> 48;
}

static u32 rank_of(u64 obituary)
{
	return obituary >> 36 & (KBARRIER_COUNT_LIMIT - 1);
}

static u32 ticket_of(u32 state)
{
	return state >> KBARRIER_SLOT_TICKET_SHIFT & TICKET_MASK;
}

static bool is_dead(u32 state)
{
	return (state & KBARRIER_SLOT_MASK) == KBARRIER_SLOT_DEAD;
}

static u64 *archived(const struct kbarrier *group, u16 number)
{
	return &group->head->obituaries[number % KBARRIER_OBITUARIES];
}

/* Free the slot that an announcement is about, and then archive it. */
static void bury(struct kbarrier *group, u64 obituary)
{
	u64 *entry = archived(group, number_of(obituary));
	/* Pairs with the exchange below. */
	u64 old = kb_load_acquire(entry);
	struct kbarrier_slot *slot;
	u32 state;

	/* Done already, if it is archived or the word has moved on. */
	if (old == obituary || rank_of(obituary) >= group->shape.count ||
	    kb_load_acquire(&group->head->obituary) != obituary)
		return;

	slot = &group->slots[rank_of(obituary)];
	state = kb_load(&slot->state);
	if (is_dead(state) &&
	    ticket_of(state) == (obituary >> 22 & TICKET_MASK))
		kb_cas(&slot->state, &state,
		       kb_restate(state, KBARRIER_SLOT_FREE));
	kb_cas(entry, &old, obituary);
}

static bool announce(struct kbarrier *group, u32 rank)
{
	struct kbarrier_slot *slot = &group->slots[rank];

	for (;;) {
		/* Pairs with the exchange below. */
		u64 last = kb_load_acquire(&group->head->obituary), next;
		u32 state;

		bury(group, last);
		/* Pairs with the marking of the slot, and with its freeing. */
		state = kb_load_acquire(&slot->state);
		if (!is_dead(state))
			return true;
		if (!kb_roster_recover(group, rank, state))
			return false;
		next = (u64)(number_of(last) + 1) << 48 | (u64)rank << 36 |
		       (u64)ticket_of(state) << 22 |
		       (kb_load(&slot->pid) & PID_MASK);
		kb_cas(&group->head->obituary, &last, next);
	}
}

void kb_roster_reap(struct kbarrier *group)
{
	/* Every rank: a member can die before it has raised the highest. */
	for (u32 rank = 0; rank < group->shape.count; rank++) {
		struct kbarrier_slot *slot = &group->slots[rank];

		if (!is_dead(kb_load(&slot->state)))
			continue;
		kb_cpu_vacate(group, slot);
		if (!announce(group, rank))
			return;
	}
}

u16 kb_obituary_latest(const struct kbarrier *group)
{
	return number_of(kb_load(&group->head->obituary));
}

bool kb_obituary_next(struct kbarrier_member *me, u16 *told)
{
	/* Pairs with announce(), which has archived the earlier ones. */
	u64 obituary = kb_load_acquire(&me->head->obituary);
	u16 latest = number_of(obituary);

	if (likely(*told == latest))
		return false;

	if (++*told != latest)
		obituary = kb_load(archived(me->group, *told));
	/* After many deaths at once, the oldest records are gone. */
	me->culprit = -ESRCH;
	if (number_of(obituary) == *told && rank_of(obituary) < me->count)
		me->culprit = (int)rank_of(obituary);
	me->culprit_pid = (int)(obituary & PID_MASK);
	return true;
}
