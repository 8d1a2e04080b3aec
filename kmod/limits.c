// SPDX-License-Identifier: GPL-2.0
/*
 * Limits for each user, and for the machine. A group counts for as long as it
 * holds memory, and from the start for all that it can ever come to need.
 */
#include <linux/cred.h>
#include <linux/hashtable.h>
#include <linux/moduleparam.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>

#include "internal.h"

/*
 * The kernel's objects for a group and for a joined rank: mostly sysfs, and on
 * older kernels its ballast.
 */
#define KB_GROUP_BYTES (KB_LATE_CHARGE ? SZ_8K : SZ_16K)
#define KB_RANK_BYTES (KB_LATE_CHARGE ? SZ_2K : SZ_4K)

static unsigned int max_groups = 16384;
module_param(max_groups, uint, 0644);
MODULE_PARM_DESC(max_groups, "Groups per user (default 16384)");

/* Where groups count double, as many must fit. */
static unsigned long max_memory = KB_LATE_CHARGE ? SZ_1G : SZ_2G;
module_param(max_memory, ulong, 0644);
MODULE_PARM_DESC(max_memory, "Bytes of memory per user (default 1 or 2 GiB)");

static unsigned long max_total_memory;
module_param(max_total_memory, ulong, 0644);
MODULE_PARM_DESC(
	max_total_memory,
	"Bytes of memory for all users (default half of the machine's)");

/* Exists while its user has a group. */
struct kb_user {
	struct hlist_node node;
	kuid_t uid;
	unsigned int groups;
	u64 bytes;
};

/* Guards kb_users and all that is in it, and kb_total_bytes. */
static DEFINE_MUTEX(kb_users_lock);
static DEFINE_HASHTABLE(kb_users, 6);
static u64 kb_total_bytes;

void kb_limits_init(void)
{
	u64 half = (u64)get_num_physpages() << (PAGE_SHIFT - 1);

	if (!max_total_memory)
		max_total_memory = min_t(u64, half, ULONG_MAX);
}

static u64 kb_group_cost(const struct kb_group *group)
{
	return group->layout.size + KB_GROUP_BYTES +
	       group->shape.count * KB_RANK_BYTES;
}

/*
 * Whom the caller's groups count against. Subordinate ids must not multiply a
 * user's limits, so that is whoever made the outermost user namespace, unless
 * root did: its containers do not share one allowance.
 */
static kuid_t kb_payer(void)
{
	const struct user_namespace *ns;
	kuid_t uid = current_euid();

	for (ns = current_user_ns(); ns; ns = ns->parent)
		if (!uid_eq(ns->owner, GLOBAL_ROOT_UID))
			uid = ns->owner;
	return uid;
}

static struct kb_user *kb_user_find(kuid_t uid)
{
	struct kb_user *user;

	lockdep_assert_held(&kb_users_lock);
	hash_for_each_possible(kb_users, user, node, __kuid_val(uid))
		if (uid_eq(user->uid, uid))
			break;
	return user;
}

static struct kb_user *kb_user_get(kuid_t uid)
{
	struct kb_user *user = kb_user_find(uid);

	if (user)
		return user;
	/* Not charged: it is shared between all of the user's cgroups. */
	user = kzalloc(sizeof(*user), GFP_KERNEL);
	if (user) {
		user->uid = uid;
		hash_add(kb_users, &user->node, __kuid_val(uid));
	}
	return user;
}

static void kb_user_put(struct kb_user *user)
{
	lockdep_assert_held(&kb_users_lock);
	if (user && !user->groups) {
		hash_del(&user->node);
		kfree(user);
	}
}

int kb_limits_charge(struct kb_group *group)
{
	u64 cost = kb_group_cost(group);
	struct kb_user *user;
	int err = 0;

	mutex_lock(&kb_users_lock);
	user = kb_user_get(kb_payer());
	if (!user) {
		err = -ENOMEM;
	} else if (user->groups >= READ_ONCE(max_groups) ||
		   user->bytes + cost > READ_ONCE(max_memory) ||
		   kb_total_bytes + cost > READ_ONCE(max_total_memory)) {
		err = -EDQUOT;
	} else {
		user->groups++;
		user->bytes += cost;
		kb_total_bytes += cost;
		group->user = user;
	}
	kb_user_put(user);
	mutex_unlock(&kb_users_lock);
	return err;
}

void kb_limits_uncharge(struct kb_group *group)
{
	struct kb_user *user = group->user;

	if (!user)
		return;
	mutex_lock(&kb_users_lock);
	user->groups--;
	user->bytes -= kb_group_cost(group);
	kb_total_bytes -= kb_group_cost(group);
	kb_user_put(user);
	mutex_unlock(&kb_users_lock);
}

int kb_ioctl_usage(void __user *argp)
{
	struct kbarrier_usage_args args = {
		.groups.limit = READ_ONCE(max_groups),
		.memory.limit = READ_ONCE(max_memory),
		.total_memory.limit = READ_ONCE(max_total_memory),
	};
	const struct kb_user *user;

	mutex_lock(&kb_users_lock);
	user = kb_user_find(kb_payer());
	if (user) {
		args.groups.used = user->groups;
		args.memory.used = user->bytes;
	}
	args.total_memory.used = kb_total_bytes;
	mutex_unlock(&kb_users_lock);
	return copy_to_user(argp, &args, sizeof(args)) ? -EFAULT : 0;
}
