// SPDX-License-Identifier: GPL-2.0
/* Groups: their creation, their files and their end. */
#include <linux/anon_inodes.h>
#include <linux/bitmap.h>
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/pid.h>
#include <linux/slab.h>

#include "internal.h"
#include "trace.h"

#define KB_FILE_NAME "[kbarrier]"

static const struct file_operations kb_group_fops;
static atomic64_t kb_last_id;

static void kb_group_free(struct kref *ref)
{
	struct kb_group *group = container_of(ref, struct kb_group, ref);
	u32 rank;

	for (rank = 0; group->ranks && rank < group->shape.count; rank++) {
		put_pid(group->ranks[rank].pid);
		put_pid(group->ranks[rank].tid);
	}
	kvfree(group->ranks);
	bitmap_free(group->taken);
	kvfree(group->buckets);
	kb_pages_free(group);
	kb_limits_uncharge(group);
	kb_name_destroy(&group->name);
	mutex_destroy(&group->join_lock);
	kfree(group);
}

void kb_group_put(struct kb_group *group)
{
	kref_put(&group->ref, kb_group_free);
}

static int kb_group_populate(struct kb_group *group)
{
	u32 count = group->shape.count;
	int err;

	err = kb_limits_charge(group);
	if (err)
		return err;
	group->ranks = kvcalloc(count, sizeof(*group->ranks),
				GFP_KERNEL_ACCOUNT);
	group->taken = bitmap_zalloc(count, GFP_KERNEL_ACCOUNT);
	if (!group->ranks || !group->taken)
		return -ENOMEM;
	err = kb_buckets_alloc(group);
	if (err)
		return err;
	return kb_pages_alloc(group);
}

/* Returns a live group, not yet linked to its name, that counts one file. */
static struct kb_group *kb_group_new(const struct kbarrier_create_args *args)
{
	struct kb_group *group;
	int err;

	group = kzalloc(sizeof(*group), GFP_KERNEL_ACCOUNT);
	if (!group)
		return ERR_PTR(-ENOMEM);
	group->shape = args->shape;
	kbarrier_layout_init(&group->layout, &group->shape);
	group->id = atomic64_inc_return(&kb_last_id);
	kb_name_init(&group->name, args->name);
	RB_CLEAR_NODE(&group->name_node);
	group->files = 1;
	kref_init(&group->ref);
	mutex_init(&group->join_lock);
	spin_lock_init(&group->pid_lock);
	init_waitqueue_head(&group->pollers);

	err = kb_group_populate(group);
	if (!err)
		err = kb_sysfs_add_group(group);
	if (err) {
		kb_group_put(group);
		return ERR_PTR(err);
	}
	kb_stat_add(KB_STAT_GROUPS_ACTIVE, 1);
	return group;
}

static void kb_group_put_file(struct kb_group *group)
{
	if (!kb_name_put_file(group))
		return;
	kb_sysfs_remove_group(group);
	kb_stat_add(KB_STAT_GROUPS_ACTIVE, -1);
	kb_group_put(group);
}

static int kb_group_release(struct inode *inode, struct file *file)
{
	kb_group_put_file(file->private_data);
	return 0;
}

static int kb_ioctl_describe(struct kb_group *group, void __user *argp)
{
	struct kbarrier_describe_args args = {
		.shape = group->shape,
		.id = group->id,
		.size = group->layout.size,
		.joined = kb_joined(group),
	};

	return copy_to_user(argp, &args, sizeof(args)) ? -EFAULT : 0;
}

static int kb_group_request(struct kb_group *group, unsigned int cmd,
			    void __user *argp)
{
	switch (cmd) {
	case KBARRIER_IOC_SLEEP:
		return kb_ioctl_sleep(group, argp);
	case KBARRIER_IOC_WAKE:
		return kb_ioctl_wake(group, argp);
	case KBARRIER_IOC_HAND_OFF:
		return kb_ioctl_hand_off(group, argp);
	case KBARRIER_IOC_TRACK:
		return kb_ioctl_track(group, argp);
	case KBARRIER_IOC_DESCRIBE:
		return kb_ioctl_describe(group, argp);
	case KBARRIER_IOC_UNLINK:
		return kb_ioctl_unlink(group);
	case KBARRIER_IOC_JOIN:
		return kb_ioctl_join(group, argp, false);
	case KBARRIER_IOC_JOIN_PROCESS:
		return kb_ioctl_join(group, argp, true);
	case KBARRIER_IOC_LEAVE:
		return kb_ioctl_leave(group, argp, false);
	case KBARRIER_IOC_DISMISS:
		return kb_ioctl_leave(group, argp, true);
	case KBARRIER_IOC_POLL_FD:
		return kb_ioctl_poll_fd(group, argp);
	default:
		return -ENOTTY;
	}
}

static int kb_ioctl_checked(struct kb_group *group,
			    struct kbarrier_checked_args __user *argp)
{
	struct kbarrier_checked_args args;
	int ret;

	ret = kb_get_args(&args, argp);
	if (ret)
		return ret;
	if (args.id != group->id)
		return -EBADF;
	if (put_user(1, &argp->reached))
		return -EFAULT;
	ret = kb_group_request(group, args.request, u64_to_user_ptr(args.args));
	/* A restart might find another file, with args.reached set already. */
	return ret == -ERESTARTSYS ? -EINTR : ret;
}

static long kb_group_ioctl(struct file *file, unsigned int cmd,
			   unsigned long arg)
{
	void __user *argp = (void __user *)arg;

	if (cmd == KBARRIER_IOC_CHECKED)
		return kb_ioctl_checked(file->private_data, argp);
	return kb_group_request(file->private_data, cmd, argp);
}

/* Makes a descriptor for a file that the group has counted already. */
static int kb_group_install(struct kb_group *group, int mode)
{
	int fd = anon_inode_getfd(KB_FILE_NAME, &kb_group_fops, group,
				  mode | O_CLOEXEC);

	if (fd < 0)
		kb_group_put_file(group);
	return fd;
}

/*
 * msync() leads here from a mapping, with no descriptor and no /dev. There may
 * be no room for a new descriptor, so this first does all that the other
 * members could need of the caller. It never returns 0, as other files do.
 */
static int kb_group_fsync(struct file *file, loff_t start, loff_t end,
			  int datasync)
{
	struct kb_group *group = file->private_data;
	int fd;

	if (start || end != PAGE_SIZE - 1 ||
	    (current->flags & (PF_KTHREAD | PF_IO_WORKER)))
		return -EINVAL;
	kb_members_sweep(group);
	kb_wake_all(group);

	kb_name_add_file(group);
	fd = kb_group_install(group, O_RDONLY);
	return fd < 0 ? fd : fd + 1;
}

static const struct file_operations kb_group_fops = {
	.owner = THIS_MODULE,
	.release = kb_group_release,
	.unlocked_ioctl = kb_group_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.mmap = kb_pages_mmap,
	.fsync = kb_group_fsync,
};

static int kb_shape_complete(struct kbarrier_shape *shape)
{
	if (shape->cpus || shape->page_size)
		return -EINVAL;
	shape->cpus = min_t(u32, nr_cpu_ids, KBARRIER_CPUS_LIMIT);
	shape->page_size = PAGE_SIZE;
	if (!shape->fanin && kbarrier_alg_has_fanin(shape->algorithm))
		shape->fanin = 2;
	return kbarrier_shape_valid(shape) ? 0 : -EINVAL;
}

/* Once its name is linked others can open it, so that step is the last. */
static struct file *kb_group_create(const struct kbarrier_create_args *args)
{
	struct kb_group *group;
	struct file *file;
	int err;

	group = kb_group_new(args);
	if (IS_ERR(group))
		return ERR_CAST(group);
	file = anon_inode_getfile(KB_FILE_NAME, &kb_group_fops, group, O_RDWR);
	if (IS_ERR(file)) {
		kb_group_put_file(group);
		return file;
	}
	err = kb_name_link(group);
	if (err) {
		fput(file);
		return ERR_PTR(err);
	}
	kb_stat_add(KB_STAT_GROUPS_CREATED, 1);
	trace_kbarrier_create(group);
	return file;
}

int kb_ioctl_create(const void __user *argp)
{
	struct kbarrier_create_args args;
	struct file *file;
	int err, fd;

	err = kb_get_args(&args, argp);
	if (err)
		return err;
	if (kb_shape_complete(&args.shape) || !kbarrier_name_valid(args.name))
		return -EINVAL;
	/* This only saves building a group in vain; linking decides. */
	if (kb_name_in_use(args.name))
		return -EEXIST;

	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd < 0)
		return fd;
	file = kb_group_create(&args);
	if (IS_ERR(file)) {
		put_unused_fd(fd);
		return PTR_ERR(file);
	}
	fd_install(fd, file);
	return fd;
}

int kb_ioctl_open(const void __user *argp)
{
	struct kbarrier_open_args args;
	struct kb_group *group;
	int err;

	err = kb_get_args(&args, argp);
	if (err)
		return err;
	if (!args.name[0] || !kbarrier_name_valid(args.name))
		return -EINVAL;

	group = kb_name_get_file(args.name);
	return group ? kb_group_install(group, O_RDWR) : -ENOENT;
}
