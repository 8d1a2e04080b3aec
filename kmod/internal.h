/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the files of the module share.
 *
 * A group has two lifetimes. It is live, with a name and a sysfs directory,
 * while a group file refers to it, by descriptor or by mapping. Its memory
 * lasts longer, until its members and poll descriptors have gone as well.
 *
 * User space can write anything to a group's pages at any time. So nothing
 * read from them is used as an index, and no failed cmpxchg() is retried.
 */
#ifndef KB_INTERNAL_H
#define KB_INTERNAL_H

#include <linux/bitmap.h>
#include <linux/kbarrier_layout.h>
#include <linux/kref.h>
#include <linux/mm.h>
#include <linux/mutex.h>
#include <linux/nospec.h>
#include <linux/percpu.h>
#include <linux/preempt.h>
#include <linux/rbtree.h>
#include <linux/sched.h>
#include <linux/time_namespace.h>
#include <linux/uaccess.h>
#include <linux/uidgid.h>
#include <linux/wait.h>

#include "compat.h"

/**
 * struct kb_name - what a group is found by
 * @ns: its creator's IPC namespace; NULL if there are none, or @text is empty
 * @owner: its creator's effective user
 * @text: padded with NULs
 */
struct kb_name {
	struct ns_common *ns;
	kuid_t owner;
	char text[KBARRIER_NAME_SIZE];
};

/**
 * struct kb_rank - the kernel's own record of a rank
 * @member: the living member, or NULL; under kb_owners_lock
 * @key: that of its owner, or NULL; written under that lock, compared without
 * @thread: its owner if that is a thread, or NULL; written likewise, and also
 *	read under RCU
 * @pid: the process of the latest member; under the group's pid_lock
 * @tid: its thread, or its process again; likewise
 * @dir: in sysfs from the first join on; under the group's join_lock
 */
struct kb_rank {
	struct kb_member *member;
	const void *key;
	struct task_struct *thread;
	struct pid *pid;
	struct pid *tid;
	struct kobject *dir;
};

/**
 * struct kb_group - a barrier
 * @shape: the copy to trust
 * @layout: of @pages
 * @id: unique since the module was loaded
 * @pages: the areas of a NUMA group are NULL until they are first needed
 * @ranks: shape.count of them
 * @buckets: the sleepers, hashed by offset
 * @bucket_bits: the width of that hash
 * @name: also holds the owner of a group without a name
 * @name_node: in the tree of names, or empty; under the lock of that tree
 * @files: its open files, which share one @ref; under the same lock
 * @ref: keeps the memory
 * @user: whose limits it counts against
 * @dir: in sysfs while the group is live
 * @members_dir: likewise
 * @join_lock: serializes joins
 * @ticket: the last one given out; under @join_lock
 * @unused: fixed groups: no rank below this was free; likewise
 * @taken: the ranks with a living member; set under @join_lock, cleared without
 * @pid_lock: guards the pid and tid of each rank
 * @pollers: of every rank
 * @urgent: a real-time task has slept on it or polled it; never cleared
 * @break_traced: whether the tracepoint has fired
 */
struct kb_group {
	struct kbarrier_shape shape;
	struct kbarrier_layout layout;
	u64 id;
	struct page **pages;
	struct kb_rank *ranks;
	struct kb_bucket *buckets;
	unsigned int bucket_bits;

	struct kb_name name;
	struct rb_node name_node;
	unsigned int files;
	struct kref ref;
	struct kb_user *user;
	struct kobject *dir;
	struct kobject *members_dir;

	struct mutex join_lock; /* taken before sysfs's own locks */
	u32 ticket;
	u32 unused;
	unsigned long *taken;
	spinlock_t pid_lock; /* innermost */

	wait_queue_head_t pollers;
	bool urgent;
	atomic_t break_traced;
};

/**
 * struct kb_member - one owner's hold on one rank
 * @node: in one of its owner's lists
 * @owner: its thread or its process; may be gone once it has been detached
 * @group: holds a reference
 * @rank: below the group's count
 * @ticket: the high bits of the slot's state while the slot is this member's
 */
struct kb_member {
	struct list_head node;
	struct kb_owner *owner;
	struct kb_group *group;
	u32 rank;
	u32 ticket;
};

/* Each of these costs its thread a store at every context switch. */
#define KB_SCHED_WORDS 4

/**
 * struct kb_sched - publishes whether a thread is on a CPU
 * @notifier: only the thread itself can register or unregister it
 * @registered: whether it has
 * @lock: guards @words and the stores through them; nests in the scheduler's
 * @words: the sched words of its slots, or NULL
 */
struct kb_sched {
#ifdef KB_SCHED
	struct preempt_notifier notifier;
	bool registered;
	raw_spinlock_t lock; /* innermost */
	u32 *words[KB_SCHED_WORDS];
#endif
};

enum kb_stat {
	KB_STAT_SLEEPS,
	KB_STAT_WAKES,
	KB_NR_GROUP_STATS, /* those above are also kept for each group */
	KB_STAT_TIMEOUTS = KB_NR_GROUP_STATS,
	KB_STAT_GROUPS_ACTIVE,
	KB_STAT_GROUPS_CREATED,
	KB_NR_STATS
};

DECLARE_PER_CPU(u64[KB_NR_STATS], kb_stats);

static inline void kb_stat_add(enum kb_stat stat, s64 amount)
{
	this_cpu_add(kb_stats[stat], amount);
}

/* The page that holds @offset, or NULL if it has not been needed yet. */
static inline struct page *kb_page_peek(const struct kb_group *group,
					u32 offset)
{
	/* Pairs with the cmpxchg() in kb_page_at(): the page is zeroed. */
	return smp_load_acquire(&group->pages[offset >> PAGE_SHIFT]);
}

/* The page must be present. All but the areas of a NUMA group always are. */
static inline void *kb_address(const struct kb_group *group, u32 offset)
{
	return page_address(group->pages[offset >> PAGE_SHIFT]) +
	       offset_in_page(offset);
}

static inline struct kbarrier_head *kb_head(const struct kb_group *group)
{
	return kb_address(group, 0);
}

static inline struct kbarrier_slot *kb_slot(const struct kb_group *group,
					    u32 rank)
{
	return kb_address(group, group->layout.slots + rank * KBARRIER_BLOCK);
}

/* The record of a rank that user space has named, if there is such a rank. */
static inline struct kb_rank *kb_rank_at(const struct kb_group *group, u32 rank)
{
	if (rank >= group->shape.count)
		return NULL;
	return &group->ranks[array_index_nospec(rank, group->shape.count)];
}

/* Whether its member belongs to the calling thread, or to its whole process. */
static inline bool kb_rank_is_mine(const struct kb_rank *entry)
{
	const void *key = READ_ONCE(entry->key);

	return key == current || key == current->signal;
}

static inline bool kb_is_dynamic(const struct kb_group *group)
{
	return group->shape.flags & KBARRIER_GROUP_DYNAMIC;
}

static inline u32 kb_joined(const struct kb_group *group)
{
	return bitmap_weight(group->taken, group->shape.count);
}

/* Call this before looking at the alert, with a view to waiting. */
static inline void kb_note_urgency(struct kb_group *group)
{
	if (likely(current->prio >= MAX_RT_PRIO))
		return;
	if (!READ_ONCE(group->urgent))
		WRITE_ONCE(group->urgent, true);
	/* Pairs with kb_owner_end(): it sees this, or we see its alert. */
	smp_mb();
}

/* How far the caller's CLOCK_MONOTONIC is ahead of the kernel's. */
static inline s64 kb_clock_offset(void)
{
	struct timespec64 offset = {};

	timens_add_monotonic(&offset);
	return timespec64_to_ns(&offset);
}

/* For a few words, this is quicker than a call to copy_from_user(). */
static __always_inline int kb_copy_words(void *to, const void __user *from,
					 size_t size)
{
	const unsigned long __user *words = from;
	unsigned long *copy = to;
	size_t i;

	BUILD_BUG_ON(size % sizeof(*copy));
	if (!user_read_access_begin(from, size))
		return -EFAULT;
	for (i = 0; i < size / sizeof(*copy); i++)
		unsafe_get_user(copy[i], &words[i], fault);
	user_read_access_end();
	return 0;
fault:
	user_read_access_end();
	return -EFAULT;
}

/* Copy in the argument of an ioctl. Each ends with padding, which must be 0. */
static __always_inline int kb_copy_args(void *args, const void __user *from,
					size_t size, size_t pad)
{
	const u32 *word;

	if (kb_copy_words(args, from, size))
		return -EFAULT;
	for (word = args + size - pad; word != args + size; word++)
		if (*word)
			return -EINVAL;
	return 0;
}

#define kb_get_args(args, from)                                          \
	({                                                               \
		typeof(args) to_ = (args);                               \
		kb_copy_args(to_, from, sizeof(*to_), sizeof(to_->pad)); \
	})

/* group.c */
int kb_ioctl_create(const void __user *argp);
int kb_ioctl_open(const void __user *argp);
void kb_group_put(struct kb_group *group);

/* handoff.c */
int kb_ioctl_hand_off(struct kb_group *group, const void __user *argp);

/* limits.c */
void kb_limits_init(void);
int kb_limits_charge(struct kb_group *group);
void kb_limits_uncharge(struct kb_group *group);
int kb_ioctl_usage(void __user *argp);

/* member.c */
int kb_ioctl_join(struct kb_group *group, const void __user *argp,
		  bool process);
int kb_ioctl_leave(struct kb_group *group, const void __user *argp,
		   bool any_thread);
void kb_members_sweep(struct kb_group *group);
void kb_member_die(struct kb_member *member);
void kb_member_free(struct kb_member *member);

/* names.c */
void kb_name_init(struct kb_name *name, const char *text);
void kb_name_destroy(struct kb_name *name);
bool kb_name_in_use(const char *text);
int kb_name_link(struct kb_group *group);
struct kb_group *kb_name_get_file(const char *text);
void kb_name_add_file(struct kb_group *group);
bool kb_name_put_file(struct kb_group *group);
int kb_ioctl_unlink(struct kb_group *group);

/* owner.c */
int kb_owners_init(void);
void kb_owners_exit(void);
struct kb_owner *kb_owner_reserve(bool process);
void kb_owner_unreserve(struct kb_owner *owner);
void kb_owner_attach(struct kb_member *member);
struct kb_member *kb_owner_release(struct kb_rank *entry, bool any_thread);
void kb_owner_end(const void *key);
int kb_ioctl_track(struct kb_group *group, const void __user *argp);

/* pages.c */
int kb_pages_alloc(struct kb_group *group);
void kb_pages_free(struct kb_group *group);
struct page *kb_page_at(struct kb_group *group, u32 offset);
int kb_pages_mmap(struct file *file, struct vm_area_struct *vma);

/* poll.c */
int kb_ioctl_poll_fd(struct kb_group *group, const void __user *argp);
void kb_poll_wake(struct kb_group *group);

/* probes.c */
int kb_probes_init(void);
void kb_probes_exit(void);

/* progress.c */
u32 kb_episodes(const struct kb_group *group);
void kb_missing(const struct kb_group *group, unsigned long *ranks);
u64 kb_waiting_ns(const struct kb_group *group, u32 rank);

/* sched.c */
#ifdef KB_SCHED
void kb_sched_init(void);
void kb_sched_exit(void);
void kb_sched_prepare(struct kb_sched *sched);
void kb_sched_update(struct kb_sched *sched);
void kb_sched_stop(struct kb_sched *sched);
void kb_sched_add(struct kb_sched *sched, u32 *word);
void kb_sched_remove(struct kb_sched *sched, u32 *word);
#else
/* clang-format off */
static inline void kb_sched_init(void) {}
static inline void kb_sched_exit(void) {}
static inline void kb_sched_prepare(struct kb_sched *sched) {}
static inline void kb_sched_update(struct kb_sched *sched) {}
static inline void kb_sched_stop(struct kb_sched *sched) {}
static inline void kb_sched_add(struct kb_sched *sched, u32 *word) {}
static inline void kb_sched_remove(struct kb_sched *sched, u32 *word) {}
/* clang-format on */
#endif

/* sleep.c */
int kb_buckets_alloc(struct kb_group *group);
u64 kb_buckets_sum(const struct kb_group *group, enum kb_stat stat);
int kb_ioctl_sleep(struct kb_group *group, const void __user *argp);
int kb_ioctl_wake(struct kb_group *group, const void __user *argp);
int kb_wake_all(struct kb_group *group);

/* stats.c */
extern const struct attribute_group *kb_device_groups[];

/* sysfs.c */
int kb_sysfs_init(struct device *device);
void kb_sysfs_exit(void);
bool kb_sysfs_ready(void);
int kb_sysfs_add_group(struct kb_group *group);
int kb_sysfs_add_rank(struct kb_group *group, u32 rank);
void kb_sysfs_remove_group(struct kb_group *group);

#endif /* KB_INTERNAL_H */
