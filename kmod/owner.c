// SPDX-License-Identifier: GPL-2.0
/*
 * The owners of members: threads, and processes. Both have the same record,
 * which is found by the address of a task_struct or of a signal_struct.
 *
 * A member ends once. Its owner's threads may race to make it leave, with each
 * other and with the owner's end. Whoever detaches it has it to themselves.
 *
 * An owner's end is noticed in a probe, which may run with preemption off.
 * There the shared pages are only marked; a work item wakes and frees. Busy
 * real-time tasks could starve that, so where a real-time task may be waiting,
 * a thread of the highest priority does the waking. Other groups give it no
 * work, and it leaves the freeing, which takes a mutex, to the work item.
 *
 * The probes fire after a task has let go of its address space, and the last to
 * let go tears it down, at about 0.1 s for each GiB. So a record counts as a
 * user of its owner's address space, which puts that off until the survivors
 * know. The record ends with its owner.
 *
 * The dying task must still do the tearing down itself: that is charged to it,
 * and is over when waitpid() returns. A probe cannot sleep, but it can call
 * fput(), which leaves the release to the same task, later in its exit or at
 * the end of its exec. So each record belongs to a file with no descriptor.
 * An exit can block before that, on a stalled file system for one, with memory
 * that the OOM killer no longer sees. So a worker steps in after a while.
 */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/hashtable.h>
#include <linux/kthread.h>
#include <linux/list_sort.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/workqueue.h>
#include <uapi/linux/sched/types.h>

#include "internal.h"

#define KB_MM_GRACE (HZ / 10)

/**
 * struct kb_owner - a thread or a process that has members
 * @node: in kb_owners, until the owner ends or the record is pruned
 * @key: the thread, or the process's signal_struct
 * @thread: NULL for a process
 * @file: frees the record, and pins the module until then
 * @mm: the owner's address space, while the record is a user of it
 * @overdue: lets go of @mm if @file is not released in time
 * @members: the living ones; under kb_owners_lock
 * @reserved: how many they are, with those about to join; likewise
 * @sched: tells a thread's groups whether it is on a CPU; may be empty, which
 *	misleads a fortified memset() of the field after it
 * @dead: its members after its end, for @work
 * @urgent: those of them whose groups were urgent, in place of @dead
 * @alarm: wakes the groups of @urgent
 * @work: runs after its end
 * @rcu: others pass through @node
 */
struct kb_owner {
	struct hlist_node node;
	const void *key;
	struct task_struct *thread;
	struct file *file;
	struct mm_struct *mm;
	struct delayed_work overdue;
	struct list_head members;
	unsigned int reserved;
	struct kb_sched sched;
	struct list_head dead;
	struct list_head urgent;
	struct kthread_work alarm;
	struct work_struct work;
	struct rcu_head rcu;
};

/*
 * Guards changes to kb_owners, which is also read under RCU, and which owner
 * has which rank. The probes take it, so it is raw for PREEMPT_RT's sake, and
 * is never held for more than one member.
 */
static DEFINE_RAW_SPINLOCK(kb_owners_lock);
static DEFINE_HASHTABLE(kb_owners, 10);
static struct workqueue_struct *kb_workqueue;
static struct kthread_worker *kb_alarm_worker;

static struct kb_owner *kb_owner_find(const void *key)
{
	struct kb_owner *owner;

	hash_for_each_possible_rcu(kb_owners, owner, node, (unsigned long)key,
				   lockdep_is_held(&kb_owners_lock))
		if (owner->key == key)
			break;
	return owner;
}

/*
 * Take the record of the calling thread or process out of the table, if it has
 * one with at most @ranks. Of several callers, one gets it.
 */
static struct kb_owner *kb_owner_retire(const void *key, unsigned int ranks)
{
	struct kb_owner *owner;

	/* Every exit on the machine comes this way, and few need the lock. */
	rcu_read_lock();
	owner = kb_owner_find(key);
	rcu_read_unlock();
	if (likely(!owner))
		return NULL;

	raw_spin_lock(&kb_owners_lock);
	owner = kb_owner_find(key);
	if (owner && owner->reserved <= ranks)
		hash_del_rcu(&owner->node);
	else
		owner = NULL;
	raw_spin_unlock(&kb_owners_lock);

	if (owner && owner->thread)
		kb_sched_stop(&owner->sched);
	return owner;
}

static void kb_owner_free(struct kb_owner *owner)
{
	if (owner)
		fput(owner->file);
}

/*
 * Free the caller's records if they are empty. That of another thread has to
 * wait for that thread, which alone can unregister its preempt notifier.
 */
static void kb_owners_prune(void)
{
	kb_owner_free(kb_owner_retire(current, 0));
	kb_owner_free(kb_owner_retire(current->signal, 0));
}

static int kb_by_group(void *unused, const struct list_head *a,
		       const struct list_head *b)
{
	return list_entry(a, struct kb_member, node)->group >
	       list_entry(b, struct kb_member, node)->group;
}

/* Each group once: a user chooses how many ranks and pollers it has. */
static void kb_wake_groups(struct list_head *members)
{
	struct kb_group *woken = NULL;
	struct kb_member *member;

	list_sort(NULL, members, kb_by_group);
	list_for_each_entry(member, members, node) {
		if (member->group != woken)
			kb_wake_all(member->group);
		woken = member->group;
		cond_resched();
	}
}

static void kb_owner_alarm(struct kthread_work *work)
{
	kb_wake_groups(&container_of(work, struct kb_owner, alarm)->urgent);
}

static void kb_owner_bury(struct work_struct *work)
{
	struct kb_owner *owner = container_of(work, struct kb_owner, work);
	struct kb_member *member, *next;

	kb_wake_groups(&owner->dead);
	kthread_flush_work(&owner->alarm);
	list_splice(&owner->urgent, &owner->dead);
	list_for_each_entry_safe(member, next, &owner->dead, node) {
		kb_member_free(member);
		cond_resched();
	}
}

static void kb_owner_put_mm(struct work_struct *work)
{
	struct kb_owner *owner = container_of(work, struct kb_owner,
					      overdue.work);

	mmput(owner->mm);
	owner->mm = NULL;
}

static int kb_owner_file_release(struct inode *inode, struct file *file)
{
	struct kb_owner *owner = file->private_data;

	/* The worker may need this CPU, or the memory that is about to go. */
	if (cancel_work_sync(&owner->work))
		kb_owner_bury(&owner->work);
	cancel_delayed_work_sync(&owner->overdue);
	if (owner->mm)
		mmput(owner->mm);
	kfree_rcu(owner, rcu);
	return 0;
}

static const struct file_operations kb_owner_fops = {
	.owner = THIS_MODULE,
	.release = kb_owner_file_release,
};

static struct kb_owner *kb_owner_alloc(const void *key)
{
	struct kb_owner *owner = kzalloc(sizeof(*owner), GFP_KERNEL_ACCOUNT);
	struct file *file;

	if (!owner)
		return ERR_PTR(-ENOMEM);
	file = anon_inode_getfile("[kbarrier-owner]", &kb_owner_fops, owner,
				  O_RDONLY);
	if (IS_ERR(file)) {
		kfree(owner);
		return ERR_CAST(file);
	}
	owner->key = key;
	owner->thread = key == current ? current : NULL;
	owner->file = file;
	owner->mm = current->mm;
	mmget(owner->mm);
	INIT_LIST_HEAD(&owner->members);
	INIT_LIST_HEAD(&owner->dead);
	INIT_LIST_HEAD(&owner->urgent);
	kb_sched_prepare(&owner->sched);
	kthread_init_work(&owner->alarm, kb_owner_alarm);
	INIT_WORK(&owner->work, kb_owner_bury);
	INIT_DELAYED_WORK(&owner->overdue, kb_owner_put_mm);
	return owner;
}

/*
 * Make room for one more member of the calling thread or process, so that
 * kb_owner_attach() cannot fail. The owner cannot end meanwhile: an exec waits
 * for the other threads to exit.
 */
struct kb_owner *kb_owner_reserve(bool process)
{
	const void *key = process ? (void *)current->signal : current;
	struct kb_owner *owner, *spare = NULL;

	raw_spin_lock(&kb_owners_lock);
	owner = kb_owner_find(key);
	if (!owner) {
		raw_spin_unlock(&kb_owners_lock);
		spare = kb_owner_alloc(key);
		if (IS_ERR(spare))
			return spare;
		raw_spin_lock(&kb_owners_lock);
		/* Another thread may have made the process's meanwhile. */
		owner = kb_owner_find(key);
	}
	if (!owner) {
		swap(owner, spare);
		hash_add_rcu(kb_owners, &owner->node, (unsigned long)key);
	}
	/* This bounds the time that a probe runs with preemption off. */
	if (owner->reserved < KBARRIER_THREAD_RANKS_LIMIT)
		owner->reserved++;
	else
		owner = ERR_PTR(-EDQUOT);
	raw_spin_unlock(&kb_owners_lock);

	kb_owner_free(spare);
	return owner;
}

void kb_owner_unreserve(struct kb_owner *owner)
{
	raw_spin_lock(&kb_owners_lock);
	owner->reserved--;
	raw_spin_unlock(&kb_owners_lock);
	kb_owners_prune();
}

static u32 *kb_sched_word(struct kb_member *member)
{
	return &kb_slot(member->group, member->rank)->sched;
}

/* From here on, another thread can end @member and free it. */
void kb_owner_attach(struct kb_member *member)
{
	struct kb_rank *entry = &member->group->ranks[member->rank];
	struct kb_owner *owner = member->owner;

	raw_spin_lock(&kb_owners_lock);
	entry->member = member;
	WRITE_ONCE(entry->key, owner->key);
	WRITE_ONCE(entry->thread, owner->thread);
	list_add_tail(&member->node, &owner->members);
	if (owner->thread)
		kb_sched_add(&owner->sched, kb_sched_word(member));
	raw_spin_unlock(&kb_owners_lock);
}

static void kb_owner_track(struct kb_member *member, bool tracked)
{
	struct kb_sched *sched = &member->owner->sched;

	lockdep_assert_held(&kb_owners_lock);
	kb_sched_remove(sched, kb_sched_word(member));
	if (tracked)
		kb_sched_add(sched, kb_sched_word(member));
	else
		kb_sched_update(sched);
}

/* A hand-off needs the sched words, so where it pays they are always kept. */
int kb_ioctl_track(struct kb_group *group, const void __user *argp)
{
	struct kbarrier_track_args args;
	struct kb_rank *entry;
	int err;

	err = kb_get_args(&args, argp);
	if (err)
		return err;
	if (args.wanted > 1)
		return -EINVAL;
	entry = kb_rank_at(group, args.rank);

	raw_spin_lock(&kb_owners_lock);
	if (!entry || !kb_rank_is_mine(entry))
		err = -EPERM;
	else if (entry->thread)
		kb_owner_track(entry->member, args.wanted || KB_HAND_OFF_PAYS);
	raw_spin_unlock(&kb_owners_lock);
	return err;
}

static void kb_owner_detach(struct kb_member *member)
{
	struct kb_rank *entry = &member->group->ranks[member->rank];
	struct kb_owner *owner = member->owner;

	lockdep_assert_held(&kb_owners_lock);
	entry->member = NULL;
	WRITE_ONCE(entry->key, NULL);
	WRITE_ONCE(entry->thread, NULL);
	list_del(&member->node);
	if (owner->thread)
		kb_sched_remove(&owner->sched, kb_sched_word(member));
	owner->reserved--;
}

/*
 * Detach and return the member of @entry if it is the caller's or, with
 * @any_thread, that of another thread of the caller's process.
 */
struct kb_member *kb_owner_release(struct kb_rank *entry, bool any_thread)
{
	struct kb_member *member = NULL;

	raw_spin_lock(&kb_owners_lock);
	if (kb_rank_is_mine(entry) ||
	    (any_thread && entry->thread &&
	     same_thread_group(entry->thread, current))) {
		member = entry->member;
		kb_owner_detach(member);
	}
	raw_spin_unlock(&kb_owners_lock);

	if (member)
		kb_owners_prune();
	return member;
}

static struct kb_member *kb_owner_pop(struct kb_owner *owner)
{
	struct kb_member *member;

	raw_spin_lock(&kb_owners_lock);
	member = list_first_entry_or_null(&owner->members, struct kb_member,
					  node);
	if (member)
		kb_owner_detach(member);
	raw_spin_unlock(&kb_owners_lock);
	return member;
}

/* The calling thread, or its process, has ended: its members die. */
void kb_owner_end(const void *key)
{
	struct kb_owner *owner = kb_owner_retire(key, UINT_MAX);
	struct kb_member *member;

	if (likely(!owner))
		return;
	while ((member = kb_owner_pop(owner))) {
		kb_member_die(member);
		/* Ordered after the alert; pairs with kb_note_urgency(). */
		if (READ_ONCE(member->group->urgent))
			list_add_tail(&member->node, &owner->urgent);
		else
			list_add_tail(&member->node, &owner->dead);
	}
	if (!list_empty(&owner->urgent))
		kthread_queue_work(kb_alarm_worker, &owner->alarm);
	queue_work(kb_workqueue, &owner->work);
	queue_delayed_work(kb_workqueue, &owner->overdue, KB_MM_GRACE);
	kb_owner_free(owner);
}

static struct kthread_worker *kb_alarm_worker_create(void)
{
	/* sched_set_fifo() would leave half of the priorities above it. */
	static const struct sched_attr top = {
		.sched_policy = SCHED_FIFO,
		.sched_priority = MAX_RT_PRIO - 1,
	};
	struct kthread_worker *worker;
	int err;

	worker = kthread_create_worker(0, "kbarrier");
	if (IS_ERR(worker))
		return worker;
	/* Since 6.14, it is created asleep. */
	wake_up_process(worker->task);
	err = sched_setattr_nocheck(worker->task, &top);
	if (!err)
		return worker;
	kthread_destroy_worker(worker);
	return ERR_PTR(err);
}

int kb_owners_init(void)
{
	kb_workqueue = alloc_workqueue("kbarrier", WQ_UNBOUND | WQ_HIGHPRI, 0);
	if (!kb_workqueue)
		return -ENOMEM;
	kb_alarm_worker = kb_alarm_worker_create();
	if (IS_ERR(kb_alarm_worker)) {
		destroy_workqueue(kb_workqueue);
		return PTR_ERR(kb_alarm_worker);
	}
	kb_sched_init();
	return 0;
}

void kb_owners_exit(void)
{
	kb_sched_exit();
	kthread_destroy_worker(kb_alarm_worker);
	destroy_workqueue(kb_workqueue);
}
