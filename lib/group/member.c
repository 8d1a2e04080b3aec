// SPDX-License-Identifier: MIT
/* Joining and leaving. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "algorithms/algorithm.h"
#include "state/backend.h"
#include "state/cpus.h"
#include "state/health.h"
#include "registry.h"
#include "algorithms/dynamic.h"

/* Zeroed memory that shares no cache line with anything else. */
void *kb_alloc_blocks(size_t size)
{
	void *p;

	size = (size_t)kbarrier_div_up(size, KBARRIER_BLOCK) * KBARRIER_BLOCK;
	p = aligned_alloc(KBARRIER_BLOCK, size);
	return p ? memset(p, 0, size) : NULL;
}

/* Let go of the group, in this process only. Needs the registry lock. */
void kb_member_orphan(struct kbarrier_member *me)
{
	if (me->poll_fd >= 0)
		close(me->poll_fd);
	me->poll_fd = -1;
	me->error = -EPERM;
	kb_group_put(me->group);
	me->group = NULL;
}

static void stop_polling(struct kbarrier_member *me)
{
	const struct kb_backend *backend = me->group->backend;

	if (me->poll_fd >= 0 && backend->poll_stop)
		backend->poll_stop(me);
}

/* The member's thread is ending. Needs the registry lock. */
void kb_member_die(struct kbarrier_member *me)
{
	stop_polling(me);
	kb_report_death(me->group, me->rank, me->state);
	me->group->backend->leave(me);
	kb_member_orphan(me);
}

/*
 * Futex back end: let the member outlive the calling thread. Neither that
 * thread's destructor nor a patrol will take its end for a death, since the
 * first thread's id lasts as long as the process.
 */
void kb_member_disown(struct kbarrier_member *me)
{
	if (kb_registry_lock())
		return;
	me->thread = 0;
	kb_store(&me->slot->tid, getpid());
	kb_registry_unlock();
}

static void destroy(struct kbarrier_member *me)
{
	free(me->watcher);
	free(me->own);
	free(me);
}

/* Everything that can fail comes before the slot is claimed. */
static int join(struct kbarrier_member *me, u32 rank)
{
	struct kbarrier *group = me->group;
	int err = kb_registry_watch_thread();

	if (err)
		return err;
	err = group->backend->join(me, rank);
	if (err == -EBUSY && (group->shape.flags & KBARRIER_GROUP_SURVIVE)) {
		/* The rank may belong to a death that nobody has dealt with. */
		kb_patrol(group, KB_FOREVER);
		kb_roster_reap(group);
		err = group->backend->join(me, rank);
	}
	if (err)
		return err;

	me->slot = &group->slots[me->rank];
	me->episode = kb_load(&me->slot->entered);
	group->refs++;
	kb_registry_add_member(me);
	return 0;
}

int kbarrier_join(struct kbarrier *group, int rank,
		  struct kbarrier_member **result)
{
	struct kbarrier_member *me;
	int err = -ENOMEM;

	if (!group || !result || rank < KBARRIER_ANY_RANK ||
	    rank >= (int)group->shape.count)
		return -EINVAL;

	me = kb_alloc_blocks(sizeof(*me));
	if (!me)
		return -ENOMEM;
	me->group = group;
	me->head = group->head;
	me->algorithm = group->algorithm;
	me->count = group->shape.count;
	me->culprit = -ESRCH;
	me->poll_fd = -1;
	kb_policy_init(&me->policy, group->attr.wait, group->rationed);

	if (me->algorithm->own_size)
		me->own = kb_alloc_blocks(me->algorithm->own_size);
	if (me->own || !me->algorithm->own_size)
		err = kb_registry_lock();
	if (!err) {
		err = join(me, (u32)rank);
		kb_registry_unlock();
	}
	if (err) {
		destroy(me);
		return err;
	}

	kb_cpu_move(me, kb_current_cpu());
	if (me->algorithm->join)
		me->algorithm->join(me);
	*result = me;
	return 0;
}

void kbarrier_leave(struct kbarrier_member *me)
{
	if (!me || kb_registry_lock())
		return;

	kb_registry_remove_member(me);
	if (me->group) {
		stop_polling(me);
		kb_cpu_vacate(me->group, me->slot);
		if (kb_is_dynamic(me->group))
			kb_roster_leave(me);
		else
			kb_report_departure(me);
		me->group->backend->leave(me);
		kb_member_orphan(me);
	}
	kb_registry_unlock();
	destroy(me);
}

int kbarrier_rank(struct kbarrier_member *me)
{
	return me ? (int)me->rank : -EINVAL;
}
