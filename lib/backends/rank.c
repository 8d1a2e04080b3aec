// SPDX-License-Identifier: MIT
/* Claiming a rank on the futex back end. */
#include <stdlib.h>
#include <unistd.h>

#include "futex.h"

static bool is_free(u32 state)
{
	return (state & KBARRIER_SLOT_MASK) == KBARRIER_SLOT_FREE;
}

static void sign(struct kbarrier_member *me)
{
	struct kbarrier_slot *slot = &me->group->slots[me->rank];

	kb_store(&slot->pid, getpid());
	/* The first thread's id lasts as long as the process. */
	kb_store(&slot->tid, me->thread ? kb_gettid() : getpid());
	kb_store(&slot->pid_ns, me->group->futex.pid_ns);
	/* Pairs with is_signed(). */
	kb_store_release(&slot->identity, kb_ticket_of(me->state));
}

/* A ticket that the slot did not have last, in a state word. */
static int new_state(struct kbarrier_member *me, u32 old)
{
	int ticket;

	do {
		ticket = kb_ticket_draw(me->group);
		if (ticket < 0)
			return ticket;
	} while ((u32)ticket == kb_ticket_of(old));
	me->state = (u32)ticket << KBARRIER_SLOT_TICKET_SHIFT |
		    KBARRIER_SLOT_JOINED;
	return 0;
}

static int claim(struct kbarrier_member *me, u32 rank)
{
	struct kbarrier *group = me->group;
	u32 *word = &group->slots[rank].state, state = kb_load(word), *bell;
	int err = is_free(state) ? new_state(me, state) : -EBUSY;
	bool probed;

	if (!err)
		err = kb_life_prepare(me, rank);
	probed = err == -EOPNOTSUPP;
	/* Within one process, the thread's id is enough. */
	if (probed && (kb_ticket_has_lock(kb_ticket_of(me->state)) ||
		       kb_load(&group->head->control.alone)))
		err = 0;
	if (err)
		return err;
	if (probed)
		kb_expect_probes(group);

	/* Until the words are set, nothing else would tell of our death. */
	bell = kb_robust_swap_bell(&group->head->control.bell);
	me->rank = rank;
	if (!kb_cas(word, &state, me->state))
		err = -EBUSY;
	else if (!probed)
		kb_life_begin(me);
	kb_robust_swap_bell(bell);
	if (err)
		kb_life_end(me);
	else
		sign(me);
	return err;
}

/* Needs the registry lock. */
int kb_futex_join(struct kbarrier_member *me, u32 rank)
{
	struct kbarrier *group = me->group;
	u32 *taken = &group->head->control.taken;
	int err = -EBUSY;

	/* It can be larger than a small thread's whole stack. */
	if (!me->futex.plan)
		me->futex.plan =
			malloc(kb_watch_size(group) * sizeof(*me->futex.plan));
	if (!me->futex.plan)
		return -ENOMEM;
	if (!group->futex.pid_ns)
		kb_store(&group->futex.pid_ns, kb_namespace(KB_PID_NAMESPACE));
	if (rank != KBARRIER_RANK_ANY)
		return claim(me, rank);

	for (rank = kb_load(taken); err == -EBUSY && rank < me->count; rank++)
		err = claim(me, rank);
	/* Elsewhere a rank is joined once, and need not be tried again. */
	if (!err && !kb_is_dynamic(group))
		kb_store(taken, rank);
	return err;
}
