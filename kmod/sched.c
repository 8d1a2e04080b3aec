// SPDX-License-Identifier: GPL-2.0
/*
 * Tells a group whether each member is on a CPU, so that nobody spins for one
 * that is not.
 *
 * The callbacks run inside the scheduler and only store. The thread itself must
 * start and stop them: its list of notifiers has no lock, and it is enough to
 * keep it from being switched out during a change. Any thread may take a word
 * away, and the lock is what lets it free the page straight afterwards.
 */
#include <linux/preempt.h>
#include <linux/sched.h>
#include <linux/smp.h>

#include "internal.h"

static void kb_sched_publish(struct kb_sched *sched, u32 value)
{
	unsigned long flags;
	unsigned int i;

	raw_spin_lock_irqsave(&sched->lock, flags);
	for (i = 0; i < KB_SCHED_WORDS; i++)
		if (sched->words[i])
			WRITE_ONCE(*sched->words[i], value);
	raw_spin_unlock_irqrestore(&sched->lock, flags);
}

static u32 kb_sched_here(u32 state)
{
	return state | smp_processor_id() << KBARRIER_SCHED_CPU_SHIFT;
}

static void kb_sched_in(struct preempt_notifier *notifier, int cpu)
{
	kb_sched_publish(container_of(notifier, struct kb_sched, notifier),
			 kb_sched_here(KBARRIER_SCHED_RUNNING));
}

static void kb_sched_out(struct preempt_notifier *notifier,
			 struct task_struct *next)
{
	u32 state = task_is_running(current) ? KBARRIER_SCHED_PREEMPTED :
					       KBARRIER_SCHED_BLOCKED;

	kb_sched_publish(container_of(notifier, struct kb_sched, notifier),
			 kb_sched_here(state));
}

static struct preempt_ops kb_preempt_ops = {
	.sched_in = kb_sched_in,
	.sched_out = kb_sched_out,
};

void kb_sched_prepare(struct kb_sched *sched)
{
	raw_spin_lock_init(&sched->lock);
	preempt_notifier_init(&sched->notifier, &kb_preempt_ops);
}

static void kb_sched_register(struct kb_sched *sched, bool wanted)
{
	preempt_disable();
	if (wanted && !sched->registered)
		preempt_notifier_register(&sched->notifier);
	if (!wanted && sched->registered)
		preempt_notifier_unregister(&sched->notifier);
	sched->registered = wanted;
	preempt_enable();
}

/*
 * Have the callbacks run for the calling thread only if it has a word. The
 * caller keeps others from taking one away meanwhile.
 */
void kb_sched_update(struct kb_sched *sched)
{
	kb_sched_register(sched,
			  memchr_inv(sched->words, 0, sizeof(sched->words)));
}

void kb_sched_stop(struct kb_sched *sched)
{
	kb_sched_register(sched, false);
}

/* Put @new in the place of @old, if it has one. NULL is a free place. */
static void kb_sched_replace(struct kb_sched *sched, u32 *old, u32 *new)
{
	unsigned long flags;
	unsigned int i;

	raw_spin_lock_irqsave(&sched->lock, flags);
	for (i = 0; i < KB_SCHED_WORDS; i++) {
		if (sched->words[i] != old)
			continue;
		sched->words[i] = new;
		if (old)
			WRITE_ONCE(*old, KBARRIER_SCHED_UNKNOWN);
		if (new)
			WRITE_ONCE(*new, kb_sched_here(KBARRIER_SCHED_RUNNING));
		break;
	}
	raw_spin_unlock_irqrestore(&sched->lock, flags);
}

/* Keep @word up to date for the calling thread, if there is room for it. */
void kb_sched_add(struct kb_sched *sched, u32 *word)
{
	kb_sched_replace(sched, NULL, word);
	kb_sched_register(sched, true);
}

void kb_sched_remove(struct kb_sched *sched, u32 *word)
{
	kb_sched_replace(sched, word, NULL);
}

/* This patches kernel text, which is too dear to let any user repeat. */
void kb_sched_init(void)
{
	preempt_notifier_inc();
}

void kb_sched_exit(void)
{
	preempt_notifier_dec();
}
