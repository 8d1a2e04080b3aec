// SPDX-License-Identifier: MIT
/*
 * Telling the members of a surviving group about each death, once.
 *
 * Any member may announce a death, and may die doing so. The announcement is
 * therefore a single compare-and-swap of the head's @obituary word. The rest is
 * safe to repeat, and is done for the last announcement before the next.
 *
 *	63..48	number
 *	47..36	rank
 *	35..22	the low bits of the dead member's ticket
 *	21..0	pid
 */
#include "deaths.h"
#include "health.h"
#include "roll.h"

#define PID_MASK 0x3fffffU
#define TICKET_MASK 0x3fffU

static u16 number_of(u64 notice)
{
	return notice >> 48;
}

static u32 rank_of(u64 notice)
{
	return notice >> 36 & (KBARRIER_COUNT_LIMIT - 1);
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
static void free_slot(struct kbarrier *group, u64 notice)
{
	u64 *entry = archived(group, number_of(notice));
	/* Pairs with the exchange below. */
	u64 old = kb_load_acquire(entry);
	struct kbarrier_slot *slot;
	u32 state;

	/* Done already, if it is archived or the word has moved on. */
	if (old == notice || rank_of(notice) >= group->shape.count ||
	    kb_load_acquire(&group->head->obituary) != notice)
		return;

	slot = &group->slots[rank_of(notice)];
	state = kb_load(&slot->state);
	if (is_dead(state) &&
	    (kb_ticket_of(state) & TICKET_MASK) == (notice >> 22 & TICKET_MASK))
		kb_cas(&slot->state, &state,
		       kb_restate(state, KBARRIER_SLOT_FREE));
	kb_cas(entry, &old, notice);
}

/* Undo what a dead member left half-done. False if that breaks the group. */
static bool recover(struct kbarrier *group, u32 rank, u32 state)
{
	u64 *word = &group->head->tally.roll, roll = kb_load_acquire(word);

	/* The slot is read second, lest the closer be its next holder. */
	while ((roll & KB_ROLL_CLOSING) && (roll & KB_ROLL_CURSOR) == rank &&
	       kb_load(&group->slots[rank].state) == state) {
		if (group->shape.flags & KBARRIER_GROUP_COMPLETION) {
			kb_break(group, KBARRIER_CAUSE_DEAD, rank);
			return false;
		}
		if (kb_cas(word, &roll,
			   kb_roll_revise(roll,
					  KB_ROLL_CLOSING | KB_ROLL_VACANT)))
			break;
	}
	return true;
}

static bool announce(struct kbarrier *group, u32 rank)
{
	struct kbarrier_slot *slot = &group->slots[rank];

	for (;;) {
		/* Pairs with the exchange below. */
		u64 last = kb_load_acquire(&group->head->obituary), next;
		u32 state;

		free_slot(group, last);
		/* Pairs with the marking of the slot, and with its freeing. */
		state = kb_load_acquire(&slot->state);
		if (!is_dead(state))
			return true;
		if (!recover(group, rank, state))
			return false;
		next = (u64)(number_of(last) + 1) << 48 | (u64)rank << 36 |
		       (u64)(kb_ticket_of(state) & TICKET_MASK) << 22 |
		       (kb_load(&slot->pid) & PID_MASK);
		kb_cas(&group->head->obituary, &last, next);
	}
}

void kb_deaths_announce(struct kbarrier *group)
{
	/* Every rank: a member can die before it has raised the highest. */
	for (u32 rank = 0; rank < group->shape.count; rank++) {
		if (kb_slot_state(&group->slots[rank]) == KBARRIER_SLOT_DEAD &&
		    !announce(group, rank))
			return;
	}
}

u16 kb_deaths_latest(const struct kbarrier *group)
{
	return number_of(kb_load(&group->head->obituary));
}

bool kb_deaths_next(struct kbarrier_member *me, u16 *told)
{
	/* Pairs with announce(), which has archived the earlier ones. */
	u64 notice = kb_load_acquire(&me->head->obituary);
	u16 latest = number_of(notice);

	if (likely(*told == latest))
		return false;

	if (++*told != latest)
		notice = kb_load(archived(me->group, *told));
	/* After many deaths at once, the oldest records are gone. */
	me->culprit = -ESRCH;
	if (number_of(notice) == *told && rank_of(notice) < me->count)
		me->culprit = (int)rank_of(notice);
	me->culprit_pid = (int)(notice & PID_MASK);
	return true;
}
