// SPDX-License-Identifier: MIT
/*
 * central, for dynamic groups.
 *
 * A count of arrivals cannot outlive a death, because nobody can tell whether
 * the dead member had added itself. So here an arrival is one store to the
 * member's own slot, and the episode ends when a roll call finds that every
 * slot has arrived or is empty. Any member can carry the roll call on, from
 * where the last one got stuck, so an episode reads each slot about once and a
 * member can die at any instruction without taking anything with it. Its state
 * is the one word of state/roll.h.
 *
 * The serial member folds the reduction, runs the completion function, opens
 * the next episode and sets the root flag. If it dies on the way, the cursor
 * becomes VACANT and another member does all that again.
 */
#include "algorithm.h"
#include "state/deaths.h"
#include "state/flag.h"
#include "state/health.h"
#include "state/operands.h"
#include "state/roll.h"

struct dynamic {
	u32 deaths; /* the header's count, when we last announced them */
	u16 told;   /* the last announcement that a wait has reported */
};

/* Carry @roll on as far as it goes. With CLOSING, the cursor is left 0. */
static u64 call_roll(const struct kbarrier *group, u64 roll)
{
	u32 ranks = kb_ranks_used(group), rank = roll & KB_ROLL_CURSOR;

	for (roll &= ~KB_ROLL_CURSOR; rank < ranks; rank++) {
		const struct kbarrier_slot *slot = &group->slots[rank];

		if (!kb_slot_attends(slot))
			continue;
		/* Pairs with the release in enter(). */
		if (!kbarrier_reached(kb_load_acquire(&slot->entered),
				      kb_roll_passed(roll) + 1))
			return roll | rank;
		roll |= KB_ROLL_SOMEBODY;
	}
	if (!(roll & KB_ROLL_SOMEBODY) || kb_roll_unjoined(group, roll))
		return roll | rank;
	return roll | KB_ROLL_CLOSING;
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
	u32 *start_count = &me->head->control.start_count;
	u32 episode = kb_roll_passed(roll) + 1;

	/* It must not count again when the episodes wrap. */
	if (unlikely(kb_load(start_count)))
		kb_store(start_count, 0);
	kb_operands_gather(me->group, episode);
	/* A newcomer to the next episode may be standing in for the dead. */
	if (me->pending && episode == (u32)me->episode)
		kb_complete(me);
	/* Only newcomers change the word meanwhile, and only its version. */
	while (!kb_cas(&me->head->tally.roll, &roll,
		       kb_roll_revise(roll + KB_ROLL_PASSED_ONE, 0)))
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

		if (!(old & KB_ROLL_CLOSING))
			roll = call_roll(me->group, old);
		else if ((old & KB_ROLL_CURSOR) == KB_ROLL_VACANT)
			roll = kb_roll_revise(old, KB_ROLL_CLOSING);
		else
			return;
		if (roll == old)
			return;
		if (roll & KB_ROLL_CLOSING)
			roll |= me->rank;
		if (!kb_cas(word, &old, roll))
			continue;
		if (!(roll & KB_ROLL_CLOSING))
			return;
		close_episode(me, roll);
		/* Only a newcomer can have an episode of its own left. */
		if (kb_roll_passed(roll) + 2 != (u32)me->episode)
			return;
	}
}

static void dynamic_attend(struct kbarrier_member *me)
{
	/* Pairs with the increment that follows the marking of a slot. */
	u32 deaths = kb_load_acquire(&me->head->header.deaths);
	struct dynamic *own = me->own;

	if (own->deaths != deaths &&
	    (me->group->shape.flags & KBARRIER_GROUP_SURVIVE)) {
		own->deaths = deaths;
		kb_deaths_announce(me->group);
		/* The serial member may have died just short of its release. */
		me->slept = me->episode;
		release(me,
			kb_roll_passed(kb_load_acquire(&me->head->tally.roll)));
	}
	advance(me);
}

static void dynamic_join(struct kbarrier_member *me)
{
	u32 *ranks = &me->head->control.ranks, high = kb_load(ranks);
	u64 *word = &me->head->tally.roll, roll = kb_load(word);
	struct dynamic *own = me->own;
	bool closing;
	u64 next;

	me->attend = dynamic_attend;
	own->told = kb_deaths_latest(me->group);
	while (high <= me->rank && !kb_cas(ranks, &high, me->rank + 1))
		;
	kb_store(&me->slot->late, 0);
	do {
		/* An episode that is closing is full: take the next. */
		closing = roll & KB_ROLL_CLOSING;
		me->episode = kb_roll_passed(roll) + closing;
		kb_store_release(&me->slot->entered, me->episode);
		next = kb_roll_revise(roll, closing ? roll & (KB_ROLL_CLOSING |
							      KB_ROLL_CURSOR) :
						      0);
	} while (!kb_cas(word, &roll, next));
	/* No starting count is this high, and the count of joins may wrap. */
	if ((next & KB_ROLL_VERSION) / KB_ROLL_VERSION_ONE > KBARRIER_MAX_COUNT)
		kb_store(&me->head->control.start_count, 0);

	/* Like everybody else, begin after the last completion has run. */
	if (closing && me->group->attr.completion)
		while (kb_await(me, &me->head->root.flag, me->episode,
				KB_FOREVER) == KB_ALERT &&
		       !kb_attend(me, me->episode))
			;
	kb_order_acquire(me->group, kb_order_of(me->episode));
}

static void dynamic_arrive(struct kbarrier_member *me, bool stays)
{
	(void)stays;
	advance(me);
}

/* A death is announced before its slot is freed, so no episode outruns it. */
static int dynamic_finish(struct kbarrier_member *me, u64 deadline)
{
	struct dynamic *own = me->own;
	int ret;

	if (kb_deaths_next(me, &own->told))
		return -EOWNERDEAD;
	ret = kb_await_root(me, deadline);
	return !ret && kb_deaths_next(me, &own->told) ? -EOWNERDEAD : ret;
}

/*
 * A leaver does not close an episode itself, since the serial member must be
 * one that returns from a wait. Until its slot is free, its death is noticed.
 */
static void dynamic_leave(struct kbarrier_member *me)
{
	u32 state = me->state, leaving = kb_restate(state, KBARRIER_SLOT_LEFT);
	u64 roll;

	if (!kb_cas(&me->slot->state, &state, leaving))
		return;
	/* Pairs with the fence in advance(). */
	kb_fence_after_rmw();
	roll = kb_load_acquire(&me->head->tally.roll);
	if (!(roll & KB_ROLL_CLOSING) &&
	    (call_roll(me->group, roll) & KB_ROLL_CLOSING))
		kb_alert(me->group);
	kb_cas(&me->slot->state, &leaving,
	       kb_restate(leaving, KBARRIER_SLOT_FREE));
}

const struct kb_algorithm kb_dynamic = {
	.own_size = sizeof(struct dynamic),
	.join = dynamic_join,
	.arrive = dynamic_arrive,
	.finish = dynamic_finish,
	.leave = dynamic_leave,
	.split = true,
	.completes = true,
};
