// SPDX-License-Identifier: GPL-2.0
/*
 * The files under /sys/class/misc/kbarrier/groups, described in docs/ABI.
 *
 * Removing a directory waits for its readers, and a group outlasts its
 * directories, so they need no reference to it. For the same reason a reader
 * must not take join_lock, under which a half-made directory is removed.
 */
#include <linux/bitmap.h>
#include <linux/cred.h>
#include <linux/device.h>
#include <linux/kobject.h>
#include <linux/pid.h>
#include <linux/slab.h>
#include <linux/sysfs.h>

#include "internal.h"

/* No less than a file or a directory takes, with its owner. */
#define KB_NODE_BYTES 256

static struct kobject *kb_groups_dir;

/* The directory of a group, or of one of its ranks. */
struct kb_dir {
	struct kobject kobj;
	struct kb_group *group;
	u32 rank;
};

struct kb_attribute {
	struct attribute attr;
	ssize_t (*show)(const struct kb_dir *dir, char *buf);
};

#define KB_ATTR(_dir, _name, _mode)                        \
	static struct kb_attribute _dir##_##_name = {      \
		.attr = { .name = #_name, .mode = _mode }, \
		.show = _dir##_##_name##_show,             \
	}

/* groups/<id>/ */

static ssize_t group_algorithm_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%s\n",
			  kbarrier_alg_name(dir->group->shape.algorithm));
}
KB_ATTR(group, algorithm, 0444);

static ssize_t group_count_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%u\n", dir->group->shape.count);
}
KB_ATTR(group, count, 0444);

static ssize_t group_joined_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%u\n", kb_joined(dir->group));
}
KB_ATTR(group, joined, 0444);

static ssize_t group_episodes_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%u\n", kb_episodes(dir->group));
}
KB_ATTR(group, episodes, 0444);

static ssize_t group_sleeps_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%llu\n",
			  kb_buckets_sum(dir->group, KB_STAT_SLEEPS));
}
KB_ATTR(group, sleeps, 0444);

static ssize_t group_wakes_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%llu\n",
			  kb_buckets_sum(dir->group, KB_STAT_WAKES));
}
KB_ATTR(group, wakes, 0444);

static ssize_t group_name_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%s\n", dir->group->name.text);
}
KB_ATTR(group, name, 0400);

static ssize_t group_owner_show(const struct kb_dir *dir, char *buf)
{
	uid_t uid = from_kuid_munged(current_user_ns(), dir->group->name.owner);

	return sysfs_emit(buf, "%u\n", uid);
}
KB_ATTR(group, owner, 0444);

static ssize_t group_state_show(const struct kb_dir *dir, char *buf)
{
	u32 cause = READ_ONCE(kb_head(dir->group)->header.cause);

	if (!cause)
		return sysfs_emit(buf, "ok\n");
	switch (cause & KBARRIER_CAUSE_MASK) {
	case KBARRIER_CAUSE_DEAD:
		return sysfs_emit(buf, "dead\n");
	case KBARRIER_CAUSE_ABORTED:
		return sysfs_emit(buf, "aborted\n");
	case KBARRIER_CAUSE_LEFT:
		return sysfs_emit(buf, "left\n");
	default:
		return sysfs_emit(buf, "unknown\n");
	}
}
KB_ATTR(group, state, 0444);

static ssize_t group_missing_show(const struct kb_dir *dir, char *buf)
{
	DECLARE_BITMAP(ranks, KBARRIER_COUNT_LIMIT);
	int len;

	kb_missing(dir->group, ranks);
	len = sysfs_emit(buf, "%*pbl\n", dir->group->shape.count, ranks);
	/* Rather no list than one that was cut short. */
	return buf[len - 1] == '\n' ? len : -EFBIG;
}
KB_ATTR(group, missing, 0444);

static ssize_t group_missing_mask_show(const struct kb_dir *dir, char *buf)
{
	DECLARE_BITMAP(ranks, KBARRIER_COUNT_LIMIT);

	kb_missing(dir->group, ranks);
	return sysfs_emit(buf, "%*pb\n", dir->group->shape.count, ranks);
}
KB_ATTR(group, missing_mask, 0444);

static struct attribute *kb_group_attrs[] = {
	&group_algorithm.attr, &group_count.attr,	 &group_joined.attr,
	&group_episodes.attr,  &group_sleeps.attr,	 &group_wakes.attr,
	&group_name.attr,      &group_owner.attr,	 &group_state.attr,
	&group_missing.attr,   &group_missing_mask.attr, NULL,
};
ATTRIBUTE_GROUPS(kb_group);

/* groups/<id>/members/<rank>/ */

static const struct kbarrier_slot *kb_dir_slot(const struct kb_dir *dir)
{
	return kb_slot(dir->group, dir->rank);
}

static ssize_t kb_pid_show(struct kb_group *group, struct pid *const *pid,
			   char *buf)
{
	pid_t number;

	spin_lock(&group->pid_lock);
	number = pid_vnr(*pid);
	spin_unlock(&group->pid_lock);
	return sysfs_emit(buf, "%d\n", number);
}

static ssize_t rank_pid_show(const struct kb_dir *dir, char *buf)
{
	return kb_pid_show(dir->group, &dir->group->ranks[dir->rank].pid, buf);
}
KB_ATTR(rank, pid, 0400);

static ssize_t rank_tid_show(const struct kb_dir *dir, char *buf)
{
	return kb_pid_show(dir->group, &dir->group->ranks[dir->rank].tid, buf);
}
KB_ATTR(rank, tid, 0400);

static ssize_t rank_episode_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(kb_dir_slot(dir)->entered));
}
KB_ATTR(rank, episode, 0444);

static ssize_t rank_late_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(kb_dir_slot(dir)->late));
}
KB_ATTR(rank, late, 0444);

static ssize_t rank_state_show(const struct kb_dir *dir, char *buf)
{
	static const char *const names[KBARRIER_SLOT_MASK + 1] = {
		[KBARRIER_SLOT_FREE] = "free",
		[KBARRIER_SLOT_JOINED] = "joined",
		[KBARRIER_SLOT_LEFT] = "left",
		[KBARRIER_SLOT_DEAD] = "dead",
	};
	u32 state = READ_ONCE(kb_dir_slot(dir)->state);

	return sysfs_emit(buf, "%s\n", names[state & KBARRIER_SLOT_MASK]);
}
KB_ATTR(rank, state, 0444);

static ssize_t rank_waiting_ns_show(const struct kb_dir *dir, char *buf)
{
	return sysfs_emit(buf, "%llu\n", kb_waiting_ns(dir->group, dir->rank));
}
KB_ATTR(rank, waiting_ns, 0444);

static struct attribute *kb_rank_attrs[] = {
	&rank_pid.attr,
	&rank_tid.attr,
	&rank_episode.attr,
	&rank_late.attr,
	&rank_state.attr,
	&rank_waiting_ns.attr,
	NULL,
};
ATTRIBUTE_GROUPS(kb_rank);

static ssize_t kb_dir_show(struct kobject *kobj, struct attribute *attr,
			   char *buf)
{
	struct kb_attribute *file = container_of(attr, struct kb_attribute,
						 attr);

	return file->show(container_of(kobj, struct kb_dir, kobj), buf);
}

static const struct sysfs_ops kb_dir_ops = {
	.show = kb_dir_show,
};

static void kb_dir_release(struct kobject *kobj)
{
	kfree(container_of(kobj, struct kb_dir, kobj));
}

/* This is what keeps the files of mode 0400 from other users. */
static void kb_dir_ownership(KB_OWNERSHIP_CONST struct kobject *kobj,
			     kuid_t *uid, kgid_t *gid)
{
	*uid = container_of(kobj, struct kb_dir, kobj)->group->name.owner;
}

static const struct kobj_type kb_group_type = {
	.release = kb_dir_release,
	.sysfs_ops = &kb_dir_ops,
	.default_groups = kb_group_groups,
	.get_ownership = kb_dir_ownership,
};

static const struct kobj_type kb_rank_type = {
	.release = kb_dir_release,
	.sysfs_ops = &kb_dir_ops,
	.default_groups = kb_rank_groups,
	.get_ownership = kb_dir_ownership,
};

static void kb_dir_remove(struct kobject *kobj)
{
	kobject_del(kobj);
	kobject_put(kobj);
}

/*
 * The nodes of sysfs are most of what a rank takes, and sysfs charges them to
 * no cgroup. Where the kernel lets us, we do.
 */
static bool kb_node_charge(struct kernfs_node *node)
{
	struct kernfs_iattrs *owner = READ_ONCE(node->iattr);

	return kmem_cache_charge(node, GFP_KERNEL) &&
	       (!owner || kmem_cache_charge(owner, GFP_KERNEL));
}

static bool kb_dir_charge(struct kobject *kobj, struct attribute *const *attrs)
{
	bool charged = kb_node_charge(kobj->sd);

	for (; charged && *attrs; attrs++) {
		struct kernfs_node *node = sysfs_get_dirent(kobj->sd,
							    (*attrs)->name);

		charged = node && kb_node_charge(node);
		sysfs_put(node);
	}
	return charged;
}

/* Elsewhere the cgroup pays for as many bytes again, which go unused. */
static size_t kb_dir_ballast(struct attribute *const *attrs)
{
	size_t nodes = 1;

	while (*attrs++)
		nodes++;
	return KB_LATE_CHARGE ? 0 : nodes * KB_NODE_BYTES;
}

/* Names never clash, so only memory can run out. No uevent is sent. */
static struct kobject *kb_dir_add(struct kb_group *group, u32 rank,
				  const struct kobj_type *type,
				  struct kobject *parent, u64 name)
{
	struct attribute *const *attrs = type->default_groups[0]->attrs;
	struct kb_dir *dir;

	dir = kzalloc(sizeof(*dir) + kb_dir_ballast(attrs), GFP_KERNEL_ACCOUNT);
	if (!dir)
		return NULL;
	dir->group = group;
	dir->rank = rank;
	if (kobject_init_and_add(&dir->kobj, type, parent, "%llu", name)) {
		kobject_put(&dir->kobj);
		return NULL;
	}
	if (!kb_dir_charge(&dir->kobj, attrs)) {
		kb_dir_remove(&dir->kobj);
		return NULL;
	}
	return &dir->kobj;
}

int kb_sysfs_add_group(struct kb_group *group)
{
	group->dir = kb_dir_add(group, 0, &kb_group_type, kb_groups_dir,
				group->id);
	if (!group->dir)
		return -ENOMEM;
	group->members_dir = kobject_create_and_add("members", group->dir);
	if (!group->members_dir || !kb_node_charge(group->members_dir->sd)) {
		kb_dir_remove(group->members_dir);
		kb_dir_remove(group->dir);
		return -ENOMEM;
	}
	return 0;
}

int kb_sysfs_add_rank(struct kb_group *group, u32 rank)
{
	struct kb_rank *entry = &group->ranks[rank];

	lockdep_assert_held(&group->join_lock);
	if (!entry->dir)
		entry->dir = kb_dir_add(group, rank, &kb_rank_type,
					group->members_dir, rank);
	return entry->dir ? 0 : -ENOMEM;
}

/* The group has no file left, so nobody can be joining. */
void kb_sysfs_remove_group(struct kb_group *group)
{
	u32 rank;

	for (rank = 0; rank < group->shape.count; rank++) {
		kb_dir_remove(group->ranks[rank].dir);
		cond_resched();
	}
	kb_dir_remove(group->members_dir);
	kb_dir_remove(group->dir);
}

int kb_sysfs_init(struct device *device)
{
	struct kobject *dir = kobject_create_and_add("groups", &device->kobj);

	/* Pairs with kb_sysfs_ready(). */
	smp_store_release(&kb_groups_dir, dir);
	return dir ? 0 : -ENOMEM;
}

bool kb_sysfs_ready(void)
{
	/* Pairs with kb_sysfs_init(). */
	return smp_load_acquire(&kb_groups_dir);
}

void kb_sysfs_exit(void)
{
	kb_dir_remove(kb_groups_dir);
}
