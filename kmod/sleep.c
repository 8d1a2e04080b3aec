// SPDX-License-Identifier: GPL-2.0
/*
 * Sleeping on a word of the shared pages, and waking.
 *
 * A sleeper compares and queues under its bucket's lock. A waker changes the
 * word, or the alert, before it takes that lock. Whichever has the lock second
 * sees what the other did, so no wake-up is lost.
 *
 * Unlike a shared futex, this need not look up and pin a page to learn which
 * word is meant, and no other program's sleepers are in the buckets.
 */
#include <linux/hash.h>
#include <linux/hrtimer.h>
#include <linux/log2.h>
#include <linux/nospec.h>
#include <linux/overflow.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "internal.h"
#include "trace.h"

#define KB_MAX_BUCKET_BITS 8
/* The most threads to wake without giving up the lock. */
#define KB_WAKE_BATCH 64

struct kb_bucket {
	spinlock_t lock; /* guards the rest */
	struct list_head sleepers;
	unsigned long stats[KB_NR_GROUP_STATS]; /* read without it */
} ____cacheline_aligned_in_smp;

/* On its thread's stack. It has been woken once its node is empty. */
struct kb_sleeper {
	struct list_head node;
	struct task_struct *thread;
	u32 offset;
	u32 channel;
};

static unsigned int kb_nr_buckets(const struct kb_group *group)
{
	return 1U << group->bucket_bits;
}

static struct kb_bucket *kb_bucket(const struct kb_group *group, u32 offset)
{
	return &group->buckets[hash_32(offset, group->bucket_bits)];
}

int kb_buckets_alloc(struct kb_group *group)
{
	unsigned int i, bits = order_base_2(group->shape.count);

	group->bucket_bits = clamp_val(bits, 1, KB_MAX_BUCKET_BITS);
	group->buckets = kvcalloc(kb_nr_buckets(group), sizeof(*group->buckets),
				  GFP_KERNEL_ACCOUNT);
	if (!group->buckets)
		return -ENOMEM;
	for (i = 0; i < kb_nr_buckets(group); i++) {
		spin_lock_init(&group->buckets[i].lock);
		INIT_LIST_HEAD(&group->buckets[i].sleepers);
	}
	return 0;
}

static void kb_bucket_count(struct kb_bucket *bucket, enum kb_stat stat)
{
	lockdep_assert_held(&bucket->lock);
	WRITE_ONCE(bucket->stats[stat], bucket->stats[stat] + 1);
	kb_stat_add(stat, 1);
}

u64 kb_buckets_sum(const struct kb_group *group, enum kb_stat stat)
{
	unsigned int i;
	u64 sum = 0;

	for (i = 0; i < kb_nr_buckets(group); i++)
		sum += READ_ONCE(group->buckets[i].stats[stat]);
	return sum;
}

static bool kb_offset_valid(const struct kb_group *group, u32 offset)
{
	return offset < group->layout.size && IS_ALIGNED(offset, sizeof(u32));
}

/* A deadline on the kernel's own clock, or KTIME_MAX for none. */
static ktime_t kb_deadline(u64 deadline)
{
	s64 host;

	if (deadline >= KTIME_MAX ||
	    check_sub_overflow((s64)deadline, kb_clock_offset(), &host))
		return KTIME_MAX;
	return ns_to_ktime(host);
}

/* Queue @sleeper, unless there is a reason not to block. */
static int kb_enqueue(struct kb_group *group, struct kb_sleeper *sleeper,
		      const struct kbarrier_sleep_args *args, ktime_t deadline)
{
	bool expired = deadline != KTIME_MAX && deadline <= ktime_get();
	struct kb_bucket *bucket = kb_bucket(group, sleeper->offset);
	const u32 *word = kb_address(group, sleeper->offset);
	const u32 *alert = &kb_head(group)->header.alert;
	int err = 0;

	spin_lock(&bucket->lock);
	if (READ_ONCE(*word) != args->expected ||
	    READ_ONCE(*alert) != args->alert) {
		err = -EAGAIN;
	} else if (expired) {
		err = -ETIMEDOUT;
	} else if (signal_pending(current)) {
		err = -ERESTARTSYS;
	} else {
		/* The last to come may be the slowest, so is woken first. */
		list_add(&sleeper->node, &bucket->sleepers);
		kb_bucket_count(bucket, KB_STAT_SLEEPS);
	}
	spin_unlock(&bucket->lock);
	return err;
}

/* Returns false if a waker has got there first. */
static bool kb_dequeue(struct kb_group *group, struct kb_sleeper *sleeper)
{
	struct kb_bucket *bucket = kb_bucket(group, sleeper->offset);
	bool queued;

	spin_lock(&bucket->lock);
	queued = !list_empty(&sleeper->node);
	list_del(&sleeper->node);
	spin_unlock(&bucket->lock);
	return queued;
}

static int kb_block(struct kb_sleeper *sleeper, ktime_t deadline)
{
	int err = 0;

	while (!err) {
		set_current_state(TASK_INTERRUPTIBLE | TASK_FREEZABLE);
		/* An acquire; pairs with the removal in kb_wake(). */
		if (list_empty_careful(&sleeper->node))
			break;
		if (signal_pending(current))
			err = -ERESTARTSYS;
		else if (deadline == KTIME_MAX)
			schedule();
		else if (!schedule_hrtimeout_range(&deadline,
						   current->timer_slack_ns,
						   HRTIMER_MODE_ABS))
			err = -ETIMEDOUT;
	}
	__set_current_state(TASK_RUNNING);
	return err;
}

int kb_ioctl_sleep(struct kb_group *group, const void __user *argp)
{
	struct kb_sleeper sleeper = { .thread = current };
	struct kbarrier_sleep_args args;
	struct kb_rank *entry;
	ktime_t deadline;
	int err;

	err = kb_get_args(&args, argp);
	if (err)
		return err;
	if (!kb_offset_valid(group, args.offset) ||
	    args.channel >= BITS_PER_TYPE(u32))
		return -EINVAL;
	if (group->shape.flags & KBARRIER_GROUP_NOSLEEP)
		return -EOPNOTSUPP;
	entry = kb_rank_at(group, args.rank);
	if (!entry || !kb_rank_is_mine(entry))
		return -EPERM;
	sleeper.offset = array_index_nospec(args.offset, group->layout.size);
	sleeper.channel = args.channel;
	if (!kb_page_peek(group, sleeper.offset) &&
	    !kb_page_at(group, sleeper.offset))
		return -ENOMEM;

	kb_note_urgency(group);
	deadline = kb_deadline(args.deadline);
	err = kb_enqueue(group, &sleeper, &args, deadline);
	if (!err) {
		trace_kbarrier_sleep(group, args.rank, args.offset);
		err = kb_block(&sleeper, deadline);
		/* A wake-up wins over a signal or a timeout. */
		if (err && !kb_dequeue(group, &sleeper))
			err = 0;
	}
	if (err == -ETIMEDOUT)
		kb_stat_add(KB_STAT_TIMEOUTS, 1);
	return err;
}

static void kb_wake(struct kb_bucket *bucket, struct kb_sleeper *sleeper)
{
	struct task_struct *thread = sleeper->thread;

	kb_bucket_count(bucket, KB_STAT_WAKES);
	/* A release; pairs with the test in kb_block(). */
	list_del_init_careful(&sleeper->node);
	/* It may exit now. Holding a spinlock, we are an RCU reader of it. */
	wake_up_process(thread);
}

/* Gives up the bucket's lock before each batch. */
static noinline int kb_wake_in_batches(struct kb_bucket *bucket,
				       struct list_head *sleepers)
{
	int woken = 0, room;

	while (!list_empty(sleepers)) {
		spin_unlock(&bucket->lock);
		cond_resched();
		spin_lock(&bucket->lock);
		for (room = KB_WAKE_BATCH; room && !list_empty(sleepers);
		     room--) {
			kb_wake(bucket,
				list_first_entry(sleepers, struct kb_sleeper,
						 node));
			woken++;
		}
	}
	return woken;
}

/*
 * The sleepers are chosen all at once, so that those who come back between two
 * batches are not woken again. The bucket's lock guards those left for later
 * too: any of them may give up meanwhile, and take itself off that list.
 */
static int kb_bucket_wake(struct kb_bucket *bucket, u32 offset, u32 spare)
{
	struct kb_sleeper *sleeper, *next;
	LIST_HEAD(later);
	int woken = 0;

	spin_lock(&bucket->lock);
	list_for_each_entry_safe(sleeper, next, &bucket->sleepers, node) {
		if ((offset != sleeper->offset &&
		     offset != KBARRIER_WAKE_ALL) ||
		    (spare & BIT(sleeper->channel)))
			continue;
		if (woken == KB_WAKE_BATCH) {
			list_move_tail(&sleeper->node, &later);
		} else {
			kb_wake(bucket, sleeper);
			woken++;
		}
	}
	if (unlikely(!list_empty(&later)))
		woken += kb_wake_in_batches(bucket, &later);
	spin_unlock(&bucket->lock);
	return woken;
}

/* Every break comes this way, whether the kernel or the library caused it. */
int kb_wake_all(struct kb_group *group)
{
	u32 cause = READ_ONCE(kb_head(group)->header.cause);
	unsigned int i;
	int woken = 0;

	if (cause && !atomic_xchg(&group->break_traced, 1))
		trace_kbarrier_break(group, cause);
	for (i = 0; i < kb_nr_buckets(group); i++)
		woken += kb_bucket_wake(&group->buckets[i], KBARRIER_WAKE_ALL,
					0);
	kb_poll_wake(group);
	trace_kbarrier_wake(group, KBARRIER_WAKE_ALL, woken);
	return woken;
}

int kb_ioctl_wake(struct kb_group *group, const void __user *argp)
{
	struct kbarrier_wake_args args;
	int woken;

	if (kb_copy_words(&args, argp, sizeof(args)))
		return -EFAULT;
	if (args.offset == KBARRIER_WAKE_ALL)
		return args.spare ? -EINVAL : kb_wake_all(group);
	if (!kb_offset_valid(group, args.offset))
		return -EINVAL;

	woken = kb_bucket_wake(kb_bucket(group, args.offset), args.offset,
			       args.spare);
	if (args.offset == offsetof(struct kbarrier_head, root.flag.gate))
		kb_poll_wake(group);
	trace_kbarrier_wake(group, args.offset, woken);
	return woken;
}
