// SPDX-License-Identifier: MIT
/* Writing the steps of a static algorithm. */
#include "steps.h"

void kb_plan_build(struct kb_plan *plan, const struct kb_algorithm *algorithm,
		   const struct kbarrier_shape *shape,
		   const struct kbarrier_layout *layout, u32 rank)
{
	plan->shape = shape;
	plan->layout = layout;
	plan->rank = rank;
	plan->nr_steps = 0;
	algorithm->plan(plan);
}

void kb_plan_add(struct kb_plan *plan, enum kb_step_op op, u32 peer, u32 offset)
{
	plan->steps[plan->nr_steps++] = (struct kb_step){ op, peer, offset };
}

static u32 flag_of(const struct kb_plan *plan, u32 rank, u32 block, u32 index)
{
	return kbarrier_area(plan->shape, plan->layout, rank) +
	       block * KBARRIER_BLOCK + index * sizeof(struct kbarrier_flag);
}

void kb_plan_signal(struct kb_plan *plan, u32 to, u32 block, u32 index)
{
	kb_plan_add(plan, KB_SIGNAL, to, flag_of(plan, to, block, index));
}

void kb_plan_await(struct kb_plan *plan, u32 from, u32 block, u32 index)
{
	kb_plan_add(plan, KB_AWAIT, from,
		    flag_of(plan, plan->rank, block, index));
}
