// SPDX-License-Identifier: MIT
/*
 * central, for dynamic groups.
 *
 * A count of arrivals cannot outlive a death, because nobody can tell whether
 * the dead member had added itself. So here an arrival is one store to the
 * member's own slot, and the episode ends when a roll call finds that every
 * slot has arrived or is empty. Any member can carry the roll call on, from
 * where the last one got stuck, so an episode reads each slot about once and a
 * member can die at any instruction without taking anything with it.
 *
 * The state of the roll call is one word, changed by compare-and-swap:
 *
 *	63..32	episodes passed
 *	31..15	version: a newcomer raises it and rewinds the cursor, so that a
 *		call that has already passed its slot fails
 *	14	CLOSING: all have arrived, and the cursor is the serial member
 *	13	SOMEBODY has arrived; an empty group does not pass episodes
 *	12..0	cursor: the slots below it need no further look
 *
 * The serial member folds the reduction, runs the completion function, opens
 * the next episode and sets the root flag. If it dies on the way, the cursor
 * becomes VACANT and another member does all that again.
 */
#include "dynamic.h"
#include "algorithm.h"
#include "state/flag.h"
#include "state/health.h"
#include "state/operands.h"

#define CURSOR 0x1fffULL
#define VACANT CURSOR
#define SOMEBODY (1ULL << 13)
#define CLOSING (1ULL << 14)
#define VERSION_ONE (1ULL << 15)
#define VERSION 0xffff8000ULL
#define PASSED_ONE (1ULL << 32)

struct roster {
	u32 deaths; /* the header's count, when we last reaped */
	u16 told;   /* the last obituary that a wait has reported */
};

static u32 passed(u64 roll)
{
	return roll >> 32;
}

/* The same episode with a new version, and @state in the low bits. */
static u64 revise(u64 roll, u64 state)
{
	return (u64)passed(roll) << 32 | ((roll + VERSION_ONE) & VERSION) |
	       state;
}

/* Carry @roll on as far as it goes. With CLOSING, the cursor is left 0. */
static u64 call_roll(const struct kbarrier *group, u64 roll)
{
	u32 ranks = kb_roster_ranks(group), rank = roll & CURSOR;

	for (roll &= ~CURSOR; rank < ranks; rank++) {
		const struct kbarrier_slot *slot = &group->slots[rank];

		if (!kb_slot_attends(slot))
			continue;
		/* Pairs with the release in enter(). */
		if (!kbarrier_reached(kb_load_acquire(&slot->entered),
				      passed(roll) + 1))
			return roll | rank;
		roll |= SOMEBODY;
	}
	return roll & SOMEBODY ? roll | CLOSING : roll | rank;
}

/* Two members may do this at once, for different episodes. */
static void release(struct kbarrier_member *me, u32 episode)
{
	struct kbarrier_flag *flag = &me->head->root.flag;
	u32 old = kb_load(&flag->value);

	/* Pairs with kb_flag_reached(). */
	while (!kbarrier_reached(old, episode) &&
	       !kb_cas(&flag->value, &old, episode))
		;
	/* Pairs with kb_gate_arm(). */
	kb_fence();
	kb_notify(me, flag);
}

static void close_episode(struct kbarrier_member *me, u64 roll)
{
	u32 episode = passed(roll) + 1;

	kb_reduce_roster(me->group, episode);
	/* A newcomer to the next episode may be standing in for the dead. */
	if (me->pending && episode == (u32)me->episode)
		kb_complete(me);
	/* Only newcomers change the word meanwhile, and only its version. */
	while (!kb_cas(&me->head->tally.roll, &roll,
		       revise(roll + PASSED_ONE, 0)))
		;
	release(me, episode);
}

static void advance(struct kbarrier_member *me)
{
	u64 *word = &me->head->tally.roll;

	/* Of two members that change their slots, one sees both changes. */
	kb_fence();
	for (;;) {
		/* Pairs with the exchanges: we inherit what they saw. */
		u64 old = kb_load_acquire(word), roll;

		if (!(old & CLOSING))
			roll = call_roll(me->group, old);
		else if ((old & CURSOR) == VACANT)
			roll = revise(old, CLOSING);
		else
			return;
		if (roll == old)
			return;
		if (roll & CLOSING)
			roll |= me->rank;
		if (!kb_cas(word, &old, roll))
			continue;
		if (!(roll & CLOSING))
			return;
		close_episode(me, roll);
		/* Only a newcomer can have an episode of its own left. */
		if (passed(roll) + 2 != (u32)me->episode)
			return;
	}
}

static void roster_join(struct kbarrier_member *me)
{
	u32 *ranks = &me->head->control.ranks, high = kb_load(ranks);
	u64 *word = &me->head->tally.roll, roll = kb_load(word);
	struct roster *own = me->own;
	bool closing;
	u64 next;

	own->told = kb_obituary_latest(me->group);
	while (high <= me->rank && !kb_cas(ranks, &high, me->rank + 1))
		;
	kb_store(&me->slot->late, 0);
	do {
		/* An episode that is closing is full: take the next. */
		closing = roll & CLOSING;
		me->episode = passed(roll) + closing;
		kb_store_release(&me->slot->entered, me->episode);
		next = revise(roll, closing ? roll & (CLOSING | CURSOR) : 0);
	} while (!kb_cas(word, &roll, next));

	/* Like everybody else, begin after the last completion has run. */
	if (closing && me->group->attr.completion)
		while (kb_await(me, &me->head->root.flag, me->episode,
				KB_FOREVER) == KB_ALERT &&
		       !kb_attend(me, me->episode))
			;
}

static void roster_arrive(struct kbarrier_member *me, bool stays)
{
	(void)stays;
	advance(me);
}

/* A death is announced before its slot is freed, so no episode outruns it. */
static int roster_finish(struct kbarrier_member *me, u64 deadline)
{
	struct roster *own = me->own;
	int ret;

	if (kb_obituary_next(me, &own->told))
		return -EOWNERDEAD;
	ret = kb_await_root(me, deadline);
	return !ret && kb_obituary_next(me, &own->told) ? -EOWNERDEAD : ret;
}

static void roster_attend(struct kbarrier_member *me)
{
	/* Pairs with the increment that follows the marking of a slot. */
	u32 deaths = kb_load_acquire(&me->head->header.deaths);
	struct roster *own = me->own;

	if (own->deaths != deaths &&
	    (me->group->shape.flags & KBARRIER_GROUP_SURVIVE)) {
		own->deaths = deaths;
		kb_roster_reap(me->group);
		/* The serial member may have died just short of its release. */
		me->slept = me->episode;
		release(me, passed(kb_load_acquire(&me->head->tally.roll)));
	}
	advance(me);
}

/*
 * A leaver does not close an episode itself, since the serial member must be
 * one that returns from a wait. Until its slot is free, its death is noticed.
 */
void kb_roster_leave(struct kbarrier_member *me)
{
	u32 state = me->state, leaving = kb_restate(state, KBARRIER_SLOT_LEFT);
	u64 roll;

	if (!kb_cas(&me->slot->state, &state, leaving))
		return;
	/* Pairs with the fence in advance(). */
	kb_fence_after_rmw();
	roll = kb_load_acquire(&me->head->tally.roll);
	if (!(roll & CLOSING) && (call_roll(me->group, roll) & CLOSING))
		kb_alert(me->group);
	kb_cas(&me->slot->state, &leaving,
	       kb_restate(leaving, KBARRIER_SLOT_FREE));
}

bool kb_roster_recover(struct kbarrier *group, u32 rank, u32 state)
{
	u64 *word = &group->head->tally.roll, roll = kb_load_acquire(word);

	/* The slot is read second, lest the closer be its next holder. */
	while ((roll & CLOSING) && (roll & CURSOR) == rank &&
	       kb_load(&group->slots[rank].state) == state) {
		if (group->shape.flags & KBARRIER_GROUP_COMPLETION) {
			kb_break(group, KBARRIER_CAUSE_DEAD, rank);
			return false;
		}
		if (kb_cas(word, &roll, revise(roll, CLOSING | VACANT)))
			break;
	}
	return true;
}

const struct kb_algorithm kb_roster = {
	.own_size = sizeof(struct roster),
	.join = roster_join,
	.arrive = roster_arrive,
	.finish = roster_finish,
	.attend = roster_attend,
	.split = true,
	.completes = true,
};
