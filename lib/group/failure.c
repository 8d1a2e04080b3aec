// SPDX-License-Identifier: MIT
/* Making a group fail, and asking who made it fail or holds it up. */
#include "registry.h"
#include "state/health.h"
#include "state/order.h"
#include "state/roll.h"

int kbarrier_abort(struct kbarrier *group)
{
	int saved_errno = errno;

	if (!group)
		return -EINVAL;
	kb_order_release(group, KB_ORDER_FAILURE);
	kb_break_unless_dead(group, KBARRIER_CAUSE_ABORTED, 0);
	errno = saved_errno;
	return 0;
}

int kbarrier_culprit(struct kbarrier_member *me, int *pid)
{
	if (!me)
		return -EINVAL;
	if (pid && me->culprit >= 0)
		*pid = me->culprit_pid;
	return me->culprit;
}

static int list_missing(const struct kbarrier_member *me, unsigned int *ranks,
			unsigned int max)
{
	const struct kbarrier *group = me->group;
	u32 episode = me->episode + !me->pending, missing = 0, unjoined;

	if (!group)
		return -EPERM;
	unjoined = kb_roll_unjoined(group, kb_load(&me->head->tally.roll));

	for (u32 rank = 0; rank < me->count; rank++) {
		const struct kbarrier_slot *slot = &group->slots[rank];

		if (kb_is_dynamic(group) && !kb_slot_attends(slot)) {
			if (!unjoined)
				continue;
			unjoined--;
		} else if (kbarrier_reached(kb_load(&slot->entered), episode)) {
			continue;
		}
		/* A wait that failed on the way in is not what anyone lacks. */
		if (rank == me->rank && me->error)
			continue;
		if (missing < max)
			ranks[missing] = rank;
		missing++;
	}
	return (int)missing;
}

int kbarrier_missing(struct kbarrier_member *me, unsigned int *ranks,
		     unsigned int max)
{
	int ret;

	if (!me || (max && !ranks))
		return -EINVAL;
	if (!kb_is_foreign(me))
		return list_missing(me, ranks, max);

	ret = kb_registry_lock();
	if (ret)
		return ret;
	ret = list_missing(me, ranks, max);
	kb_registry_unlock();
	return ret;
}
