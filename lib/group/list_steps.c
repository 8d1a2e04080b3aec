// SPDX-License-Identifier: MIT
/* A static algorithm's steps, for callers with a transport of their own. */
#include "algorithms/steps.h"

struct list {
	struct kbarrier_step *steps;
	u32 max;
	u32 length;
};

static void add(struct list *list, u32 op, u32 peer)
{
	if (list->length < list->max)
		list->steps[list->length] = (struct kbarrier_step){ op, peer };
	list->length++;
}

int kbarrier_plan(unsigned int algorithm, unsigned int count, unsigned int rank,
		  struct kbarrier_step *steps, unsigned int max)
{
	/* Only for the offsets of flags, which the caller has no use for. */
	static const struct kbarrier_layout layout;
	struct kbarrier_shape shape = {
		.count = count,
		.algorithm = algorithm,
		.fanin = 2,
	};
	struct list list = { steps, max, 0 };
	struct kb_plan plan;

	if (!kbarrier_algorithm_name(algorithm) || rank >= count ||
	    count > KBARRIER_MAX_COUNT || (max && !steps))
		return -EINVAL;
	if (algorithm == KBARRIER_ALGORITHM_AUTO ||
	    !kbarrier_alg_is_static(algorithm))
		return -EOPNOTSUPP;

	kb_plan_build(&plan, kb_algorithm_of(&shape), &shape, &layout, rank);
	for (u32 i = 0; i < plan.nr_steps; i++) {
		const struct kb_step *step = &plan.steps[i];

		if (step->op == KB_AWAIT)
			add(&list, KBARRIER_RECEIVE, step->peer);
		else if (step->op == KB_SIGNAL && step->peer != KB_EVERYONE)
			add(&list, KBARRIER_SEND, step->peer);
		else if (step->op == KB_SIGNAL)
			for (u32 peer = 0; peer < count; peer++)
				if (peer != rank)
					add(&list, KBARRIER_SEND, peer);
	}
	return (int)list.length;
}
