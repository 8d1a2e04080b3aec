// SPDX-License-Identifier: GPL-2.0
/* Descriptors through which an event loop waits for a member's episode. */
#include <linux/anon_inodes.h>
#include <linux/module.h>
#include <linux/nospec.h>
#include <linux/poll.h>
#include <linux/slab.h>

#include "internal.h"

struct kb_poller {
	struct kb_group *group;
	u32 rank;
};

/*
 * One queue serves all ranks, and not all of them need be ready. Without a key,
 * epoll and io_uring ask kb_poller_poll() rather than take our word for it.
 */
void kb_poll_wake(struct kb_group *group)
{
	if (wq_has_sleeper(&group->pollers))
		wake_up_interruptible_all(&group->pollers);
}

static __poll_t kb_poller_poll(struct file *file, poll_table *table)
{
	struct kb_poller *poller = file->private_data;
	struct kb_group *group = poller->group;

	kb_note_urgency(group);
	poll_wait(file, &group->pollers, table);
	/* Queue, then look; pairs with wq_has_sleeper() in kb_poll_wake(). */
	smp_mb();
	if (kbarrier_poll_ready(kb_head(group), kb_slot(group, poller->rank)))
		return EPOLLIN | EPOLLRDNORM;
	return 0;
}

static void kb_poller_free(struct kb_poller *poller)
{
	kb_group_put(poller->group);
	kfree(poller);
}

static int kb_poller_release(struct inode *inode, struct file *file)
{
	kb_poller_free(file->private_data);
	return 0;
}

static const struct file_operations kb_poller_fops = {
	.owner = THIS_MODULE,
	.release = kb_poller_release,
	.poll = kb_poller_poll,
};

int kb_ioctl_poll_fd(struct kb_group *group, const void __user *argp)
{
	struct kbarrier_rank_args args;
	struct kb_poller *poller;
	int err, fd;

	err = kb_get_args(&args, argp);
	if (err)
		return err;
	if (args.rank >= group->shape.count)
		return -EINVAL;

	poller = kmalloc(sizeof(*poller), GFP_KERNEL_ACCOUNT);
	if (!poller)
		return -ENOMEM;
	kref_get(&group->ref);
	poller->group = group;
	poller->rank = array_index_nospec(args.rank, group->shape.count);
	fd = anon_inode_getfd("[kbarrier-poll]", &kb_poller_fops, poller,
			      O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		kb_poller_free(poller);
	return fd;
}
