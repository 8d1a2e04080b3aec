// SPDX-License-Identifier: GPL-2.0
/*
 * Members: joining, leaving and dying.
 *
 * The group's table of ranks says who is a member. The state in a rank's slot
 * tells user space, which also changes it. Each join has a new ticket, and
 * every later change expects that ticket, so a member that is late to leave or
 * to die cannot disturb the next holder of its rank.
 */
#include <linux/bitmap.h>
#include <linux/nospec.h>
#include <linux/pid.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "internal.h"
#include "trace.h"

/* Find the lowest free rank from @first up to @end, and its slot's state. */
static int kb_rank_find(struct kb_group *group, u32 first, u32 end, u32 *state)
{
	unsigned long rank = first;

	for_each_clear_bit_from(rank, group->taken, end) {
		*state = READ_ONCE(kb_slot(group, rank)->state);
		if ((*state & KBARRIER_SLOT_MASK) == KBARRIER_SLOT_FREE)
			return rank;
	}
	return -EBUSY;
}

/* A fixed group's ranks are used once, so each search resumes the last. */
static int kb_rank_choose(struct kb_group *group, u32 first, u32 end,
			  u32 *state)
{
	int rank;

	if (kb_is_dynamic(group) || end - first == 1)
		return kb_rank_find(group, first, end, state);
	rank = kb_rank_find(group, group->unused, end, state);
	if (rank < 0)
		return kb_rank_find(group, first, group->unused, state);
	group->unused = rank;
	return rank;
}

/* Allocate what a rank keeps from its first join on. */
static int kb_rank_prepare(struct kb_group *group, u32 rank)
{
	const struct kbarrier_shape *shape = &group->shape;

	/* In other groups an area has its page already, or may be empty. */
	if ((shape->flags & KBARRIER_GROUP_NUMA) &&
	    kbarrier_alg_is_static(shape->algorithm) &&
	    !kb_page_at(group, kbarrier_area(shape, &group->layout, rank)))
		return -ENOMEM;
	return kb_sysfs_add_rank(group, rank);
}

static u32 kb_next_ticket(struct kb_group *group)
{
	do {
		group->ticket += 1U << KBARRIER_SLOT_TICKET_SHIFT;
	} while (!group->ticket);
	return group->ticket;
}

static int kb_rank_take(struct kb_member *member, u32 first, u32 end)
{
	struct kb_group *group = member->group;
	struct kbarrier_slot *slot;
	int rank, err;
	u32 state;

	lockdep_assert_held(&group->join_lock);
	rank = kb_rank_choose(group, first, end, &state);
	if (rank < 0)
		return rank;
	err = kb_rank_prepare(group, rank);
	if (err)
		return err;

	member->rank = rank;
	member->ticket = kb_next_ticket(group);
	slot = kb_slot(group, rank);
	/* Also the acquire that pairs with kb_rank_vacate(). */
	if (cmpxchg(&slot->state, state,
		    member->ticket | KBARRIER_SLOT_JOINED) != state)
		return -EBUSY;
	set_bit(rank, group->taken);
	return rank;
}

/* Say who the member is, in its slot and in sysfs. */
static void kb_rank_label(struct kb_member *member, bool process)
{
	struct kb_group *group = member->group;
	struct kbarrier_slot *slot = kb_slot(group, member->rank);
	struct kb_rank *entry = &group->ranks[member->rank];
	struct pid *pid = get_pid(task_tgid(current));
	struct pid *tid = get_pid(process ? pid : task_pid(current));

	WRITE_ONCE(slot->pid, pid_vnr(pid));
	WRITE_ONCE(slot->tid, pid_vnr(tid));

	spin_lock(&group->pid_lock);
	swap(entry->pid, pid);
	swap(entry->tid, tid);
	spin_unlock(&group->pid_lock);
	put_pid(pid);
	put_pid(tid);
}

static void kb_rank_vacate(struct kb_member *member)
{
	/* Pairs with the cmpxchg() in kb_rank_take(). */
	clear_bit_unlock(member->rank, member->group->taken);
}

/* Returns whether the slot was still this member's, and is now in @state. */
static bool kb_slot_end(struct kb_member *member, u32 state)
{
	u32 *word = &kb_slot(member->group, member->rank)->state;
	u32 joined = member->ticket | KBARRIER_SLOT_JOINED;
	u32 left = member->ticket | KBARRIER_SLOT_LEFT;

	state |= member->ticket;
	if (cmpxchg(word, joined, state) == joined)
		return true;
	return kb_is_dynamic(member->group) &&
	       cmpxchg(word, left, state) == left;
}

static int kb_member_join(struct kb_member *member, u32 first, u32 end,
			  bool process)
{
	struct kb_group *group = member->group;
	int rank;

	if (mutex_lock_killable(&group->join_lock))
		return -EINTR;
	rank = kb_rank_take(member, first, end);
	mutex_unlock(&group->join_lock);
	if (rank < 0)
		return rank;

	kb_rank_label(member, process);
	kb_owner_attach(member);
	trace_kbarrier_join(group, rank);
	return rank;
}

int kb_ioctl_join(struct kb_group *group, const void __user *argp, bool process)
{
	u32 first = 0, end = group->shape.count;
	struct kbarrier_rank_args args;
	struct kb_member *member;
	int ret;

	ret = kb_get_args(&args, argp);
	if (ret)
		return ret;
	if (args.rank != KBARRIER_RANK_ANY) {
		if (args.rank >= end)
			return -EINVAL;
		first = array_index_nospec(args.rank, end);
		end = first + 1;
	}

	member = kzalloc(sizeof(*member), GFP_KERNEL_ACCOUNT);
	if (!member)
		return -ENOMEM;
	kref_get(&group->ref);
	member->group = group;
	member->owner = kb_owner_reserve(process);
	if (IS_ERR(member->owner)) {
		ret = PTR_ERR(member->owner);
		goto free_member;
	}
	ret = kb_member_join(member, first, end, process);
	if (ret >= 0)
		return ret;

	kb_owner_unreserve(member->owner);
free_member:
	kb_member_free(member);
	return ret;
}

/* The state of a slot whose member has left. */
static u32 kb_given_up(const struct kb_group *group)
{
	return kb_is_dynamic(group) ? KBARRIER_SLOT_FREE : KBARRIER_SLOT_LEFT;
}

static int kb_rank_leave(struct kb_group *group, struct kb_rank *entry,
			 bool any_thread)
{
	struct kb_member *member = kb_owner_release(entry, any_thread);

	if (!member)
		return -EPERM;
	kb_rank_vacate(member);
	kb_slot_end(member, kb_given_up(group));
	kb_member_free(member);
	return 0;
}

int kb_ioctl_leave(struct kb_group *group, const void __user *argp,
		   bool any_thread)
{
	struct kbarrier_rank_args args;
	struct kb_rank *entry;
	int err;

	err = kb_get_args(&args, argp);
	if (err)
		return err;
	entry = kb_rank_at(group, args.rank);
	return entry ? kb_rank_leave(group, entry, any_thread) : -EPERM;
}

/* Dismiss each member of the calling process whose slot says that it left. */
void kb_members_sweep(struct kb_group *group)
{
	unsigned long rank;

	/* No rank may get a new member between the look and the dismissal. */
	if (mutex_lock_killable(&group->join_lock))
		return;
	for_each_set_bit(rank, group->taken, group->shape.count)
		if ((READ_ONCE(kb_slot(group, rank)->state) &
		     KBARRIER_SLOT_MASK) == kb_given_up(group))
			kb_rank_leave(group, &group->ranks[rank], true);
	mutex_unlock(&group->join_lock);
}

/* Fully ordered: pairs with the acquire by which the library reads @word. */
static void kb_word_raise(u32 *word)
{
	atomic_inc_return((atomic_t *)word);
}

/*
 * Tell those who spin. This runs in a tracepoint probe, so it takes no lock,
 * and leaves the waking to the caller. The rank is vacated first: whoever sees
 * the death and frees the slot must be able to join it at once.
 */
void kb_member_die(struct kb_member *member)
{
	struct kb_group *group = member->group;
	struct kbarrier_header *header = &kb_head(group)->header;
	u32 cause = KBARRIER_CAUSE_DEAD | member->rank
						  << KBARRIER_CAUSE_RANK_SHIFT;

	kb_rank_vacate(member);
	if (kb_slot_end(member, KBARRIER_SLOT_DEAD)) {
		kb_word_raise(&header->deaths);
		if (!(group->shape.flags & KBARRIER_GROUP_SURVIVE))
			cmpxchg(&header->cause, 0, cause);
	}
	/* A member that had left may still have owed the others a wake-up. */
	kb_word_raise(&header->alert);
}

void kb_member_free(struct kb_member *member)
{
	kb_group_put(member->group);
	kfree(member);
}
