// SPDX-License-Identifier: GPL-2.0
/*
 * Handing the CPU to a member. sched_yield() gives it to whoever is next, and a
 * busy outsider then keeps it for a whole time slice. The scheduler follows
 * this hint only as far as is fair to the others.
 */
#include <linux/sched.h>
#include <linux/sched/task.h>

#include "internal.h"

int kb_ioctl_hand_off(struct kb_group *group, const void __user *argp)
{
	struct kbarrier_rank_args args;
	struct task_struct *thread;
	struct kb_rank *entry;
	int ret;

	ret = kb_get_args(&args, argp);
	if (ret)
		return ret;
	entry = kb_rank_at(group, args.rank);
	if (!entry)
		return -EINVAL;

	/* A thread vacates its rank before it is released, which RCU delays. */
	rcu_read_lock();
	thread = READ_ONCE(entry->thread);
	if (thread)
		get_task_struct(thread);
	rcu_read_unlock();
	if (!thread)
		return 0;

	/* Leave other CPUs' queues alone. */
	if (task_cpu(thread) == raw_smp_processor_id())
		ret = yield_to(thread, false) > 0;
	put_task_struct(thread);
	return ret;
}
