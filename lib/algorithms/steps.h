/* SPDX-License-Identifier: MIT */
/*
 * Static algorithms. A member's episode is a list of steps that depends only on
 * the group's shape and its rank, so an algorithm merely writes that list. The
 * same lists are run over shared flags, sent as messages, proved and costed.
 */
#ifndef KB_STEPS_H
#define KB_STEPS_H

#include "algorithm.h"

/* Enough for 4 rounds of radix 15, with 14 partners each, and the election. */
#define KB_MAX_STEPS 113
/* The peer of a signal that every other rank awaits. */
#define KB_EVERYONE 0xffff

enum kb_step_op {
	KB_SIGNAL,
	KB_AWAIT,
	/* Be the serial member. See kb_algorithm.completes. */
	KB_ELECT,
};

/**
 * struct kb_step - one thing to do
 * @op: an enum kb_step_op
 * @peer: the rank that awaits this signal, or that sends what is awaited
 * @offset: of the flag. It has one signaller, who sets it once an episode.
 */
struct kb_step {
	u16 op;
	u16 peer;
	u32 offset;
};

struct kb_plan {
	const struct kbarrier_shape *shape;
	const struct kbarrier_layout *layout;
	u32 rank;
	u32 nr_steps;
	struct kb_step steps[KB_MAX_STEPS];
};

void kb_plan_build(struct kb_plan *plan, const struct kb_algorithm *algorithm,
		   const struct kbarrier_shape *shape,
		   const struct kbarrier_layout *layout, u32 rank);
void kb_plan_add(struct kb_plan *plan, enum kb_step_op op, u32 peer,
		 u32 offset);
/* A flag lives in the area of the rank that awaits it: @index within @block. */
void kb_plan_signal(struct kb_plan *plan, u32 to, u32 block, u32 index);
void kb_plan_await(struct kb_plan *plan, u32 from, u32 block, u32 index);

static inline void kb_plan_elect(struct kb_plan *plan)
{
	kb_plan_add(plan, KB_ELECT, plan->rank, 0);
}

/**
 * struct kb_runner - a member's way through its steps
 * @next: the step to resume at
 * @elected: the plan has KB_ELECT
 * @sleepers: a signal may have someone to wake
 * @gated: the first episode must wait until all ranks have joined
 * @plan: the steps
 */
struct kb_runner {
	u32 next;
	bool elected;
	bool sleepers;
	bool gated;
	struct kb_plan plan;
};

void kb_steps_join(struct kbarrier_member *me);
void kb_steps_arrive(struct kbarrier_member *me, bool stays);
int kb_steps_finish(struct kbarrier_member *me, u64 deadline);

/* The members of struct kb_algorithm that static algorithms have in common. */
#define KB_RUNS_STEPS                                                \
	.own_size = sizeof(struct kb_runner), .join = kb_steps_join, \
	.arrive = kb_steps_arrive, .finish = kb_steps_finish

#endif /* KB_STEPS_H */
