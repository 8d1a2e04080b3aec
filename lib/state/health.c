// SPDX-License-Identifier: MIT
/*
 * Trouble is written into the header, and then its alert word is raised. That
 * one word is all that a healthy episode reads: on the way in, and on the way
 * out.
 *
 * An episode must have one outcome although the break can land anywhere in it.
 * So the first member to find the group broken works out the last episode that
 * everybody had entered, and records it as the verdict. Every member that sees
 * the alert obeys the verdict, whatever its flags say. A member that passed
 * without seeing the alert had first seen everybody enter; the verdict is
 * worked out after the alert, so it passes that episode too.
 */
#include "health.h"
#include "backend.h"

#define RANK_MASK (KBARRIER_COUNT_LIMIT - 1)

/* The verdict and the limit hold an episode so that 0 can mean none. */
static u32 mark(u32 episode)
{
	return episode << 16 | 1;
}

/* Whether the episode in a verdict or a limit is @episode or a later one. */
static bool allows(u32 word, u32 episode)
{
	return kbarrier_reached(word, mark(episode));
}

void kb_alert(struct kbarrier *group)
{
	/* Releases the reason to kb_attend(). */
	kb_fetch_add(&group->head->header.alert, 1);
	/* Pairs with the fence in kb_gate_arm(). */
	kb_fence_after_rmw();
	group->backend->wake_all(group);
}

void kb_break(struct kbarrier *group, u32 cause, u32 rank)
{
	u32 none = 0;

	kb_cas(&group->head->header.cause, &none,
	       cause | rank << KBARRIER_CAUSE_RANK_SHIFT);
	kb_alert(group);
}

/* Safe to repeat, in case the first to report died half-way. */
void kb_report_death(struct kbarrier *group, u32 rank, u32 state)
{
	u32 dead = kb_restate(state, KBARRIER_SLOT_DEAD);

	if (!kb_cas(&group->slots[rank].state, &state, dead) && state != dead)
		return;
	kb_fetch_add(&group->head->header.deaths, 1);
	if (group->shape.flags & KBARRIER_GROUP_SURVIVE)
		kb_alert(group);
	else if (!kb_load(&group->head->control.told))
		kb_break(group, KBARRIER_CAUSE_DEAD, rank);
}

void kb_break_unless_dead(struct kbarrier *group, u32 cause, u32 rank)
{
	kb_find_deaths(group, KB_FOREVER);
	kb_break(group, cause, rank);
}

/* The slot changes last: until then, dying here still counts as a death. */
void kb_report_departure(struct kbarrier_member *me)
{
	struct kbarrier_header *header = &me->head->header;
	u32 ours = mark(me->episode) | me->rank << 1;
	u32 limit = kb_load(&header->limit);
	u32 state = me->state;

	if (me->pending && me->relays && !kb_load(&header->cause))
		kb_break_unless_dead(me->group, KBARRIER_CAUSE_LEFT, me->rank);

	/* Members are at most two episodes apart, so few lower the limit. */
	while (!limit || allows(limit, me->episode + 1)) {
		if (kb_cas(&header->limit, &limit, ours)) {
			kb_alert(me->group);
			break;
		}
	}
	kb_cas(&me->slot->state, &state, kb_restate(state, KBARRIER_SLOT_LEFT));
}

bool kb_attend(struct kbarrier_member *me, u32 episode)
{
	struct kbarrier_header *header = &me->head->header;
	u32 limit;

	/* Pairs with kb_alert(), and with the module's report of a death. */
	me->alert = kb_load_in_order(&header->alert);
	kb_store(&me->slot->poll_alert, me->alert);
	if (kb_load(&header->cause))
		return true;

	limit = kb_load(&header->limit);
	if (limit && !allows(limit, episode))
		kb_break_unless_dead(me->group, KBARRIER_CAUSE_LEFT,
				     limit >> 1 & RANK_MASK);
	else if (me->attend)
		me->attend(me);

	if (kb_load(&header->cause))
		return true;
	/* A limit has to be checked again in every episode. */
	if (!limit)
		me->calm = me->alert;
	return false;
}

/* The last episode that may pass, which is not after @last. */
static u32 last_complete(struct kbarrier *group, u32 last)
{
	/* Here an episode takes more than arrivals. Pairs with its release. */
	if (group->shape.flags &
	    (KBARRIER_GROUP_COMPLETION | KBARRIER_GROUP_DYNAMIC))
		return kb_load_acquire(&group->head->root.flag.value);

	for (u32 rank = 0; rank < group->shape.count; rank++) {
		/* Pairs with the release in enter(). */
		u32 entered = kb_load_acquire(&group->slots[rank].entered);

		if (!kbarrier_reached(entered, last))
			last = entered;
	}
	return last;
}

bool kb_settle(struct kbarrier_member *me)
{
	struct kbarrier_header *header = &me->head->header;
	/* Pairs with the exchange below, which passes on what the scan saw. */
	u32 verdict = kb_load_acquire(&header->verdict);

	if (!verdict) {
		u32 ours;

		/* The breaker may have set the cause and not yet the alert. */
		kb_fetch_add(&header->alert, 1);
		/* Pairs with the fence in finish(). */
		kb_fence_after_rmw();
		ours = mark(last_complete(me->group, me->episode));
		if (kb_cas(&header->verdict, &verdict, ours)) {
			verdict = ours;
			/* The breaker may have been killed before its wake. */
			me->group->backend->wake_all(me->group);
		}
	}
	return allows(verdict, me->episode);
}

int kb_fail(struct kbarrier_member *me)
{
	u32 cause = kb_load(&me->head->header.cause);
	u32 rank = cause >> KBARRIER_CAUSE_RANK_SHIFT;
	bool survives = me->group->shape.flags & KBARRIER_GROUP_SURVIVE;

	switch (cause & KBARRIER_CAUSE_MASK) {
	case KBARRIER_CAUSE_DEAD:
		me->error = survives ? -ENOTRECOVERABLE : -EOWNERDEAD;
		break;
	case KBARRIER_CAUSE_LEFT:
		me->error = -EPIPE;
		break;
	default:
		me->error = -ECANCELED;
		rank = me->count;
	}

	me->culprit = -ESRCH;
	if (rank < me->count) {
		me->culprit = (int)rank;
		me->culprit_pid = (int)kb_load(&me->group->slots[rank].pid);
	}
	return me->error;
}
