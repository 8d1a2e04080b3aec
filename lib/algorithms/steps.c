// SPDX-License-Identifier: MIT
/*
 * Running the steps of a static algorithm over the shared flags.
 *
 * A signal stores the episode's number, and an await is satisfied by that
 * number or a later one. A signaller can be at most one episode ahead of its
 * peer, so flags need neither a sense nor resetting.
 */
#include "steps.h"
#include "state/flag.h"

/*
 * A page of a NUMA group goes to the node of whoever touches it first. So each
 * member touches its own area on joining, and nobody signals until all have.
 */
static void claim_area(struct kbarrier_member *me)
{
	struct kbarrier *group = me->group;
	struct kbarrier_flag *joins = &me->head->control.joins;
	u32 *area = kb_at(group, kbarrier_area(&group->shape, &group->layout,
					       me->rank));

	kb_fetch_or(area, 0);
	if (kb_fetch_add(&joins->value, 1) + 1 == me->count) {
		/* Pairs with kb_gate_arm(). */
		kb_fence_after_rmw();
		kb_gate_open(group, &joins->gate);
	}
}

void kb_steps_join(struct kbarrier_member *me)
{
	struct kbarrier *group = me->group;
	struct kb_runner *runner = me->own;
	struct kb_plan *plan = &runner->plan;

	kb_plan_build(plan, group->algorithm, &group->shape, &group->layout,
		      me->rank);
	for (u32 i = 0; i < plan->nr_steps; i++)
		runner->elected |= plan->steps[i].op == KB_ELECT;
	runner->sleepers = !(group->shape.flags & KBARRIER_GROUP_NOSLEEP);
	runner->gated = group->shape.flags & KBARRIER_GROUP_NUMA;
	me->relays = true;
	if (runner->gated)
		claim_area(me);
}

void kb_steps_arrive(struct kbarrier_member *me, bool stays)
{
	struct kb_runner *runner = me->own;

	(void)stays;
	runner->next = 0;
	/* Now, because a verdict may pass the episode before the step runs. */
	me->serial = runner->elected;
}

static struct kbarrier_flag *flag_at(const struct kbarrier_member *me,
				     const struct kb_step *step)
{
	return (void *)((char *)me->head + step->offset);
}

/* Send a run of signals with one fence for all. Returns the step after it. */
static const struct kb_step *signal_run(struct kbarrier_member *me,
					const struct kb_step *first,
					const struct kb_step *end)
{
	const struct kb_runner *runner = me->own;
	const struct kb_step *step;

	/* Pairs with kb_flag_reached(). */
	for (step = first; step < end && step->op == KB_SIGNAL; step++)
		kb_store_release(&flag_at(me, step)->value, me->episode);
	if (runner->sleepers) {
		/* Pairs with kb_gate_arm(). */
		kb_fence();
		for (; first < step; first++)
			kb_notify(me, flag_at(me, first));
	}
	return step;
}

static void elect(struct kbarrier_member *me)
{
	if (!me->group->attr.completion)
		return;
	kb_complete(me);
	/* Pairs with last_complete(). */
	kb_store_release(&me->head->root.flag.value, me->episode);
}

int kb_steps_finish(struct kbarrier_member *me, u64 deadline)
{
	struct kb_runner *runner = me->own;
	const struct kb_step *steps = runner->plan.steps;
	const struct kb_step *step = steps + runner->next;
	const struct kb_step *end = steps + runner->plan.nr_steps;
	int ret = 0;

	if (unlikely(runner->gated)) {
		ret = kb_await(me, &me->head->control.joins, me->count,
			       deadline);
		runner->gated = ret;
	}

	while (!ret && step < end) {
		switch (step->op) {
		case KB_SIGNAL:
			step = signal_run(me, step, end);
			break;
		case KB_AWAIT:
			ret = kb_await(me, flag_at(me, step), me->episode,
				       deadline);
			step += !ret;
			break;
		default:
			elect(me);
			step++;
		}
	}
	runner->next = step - steps;
	/* Pairs with kb_settle(). Otherwise signal_run() has done this. */
	if (!runner->sleepers)
		kb_fence();
	return ret;
}
