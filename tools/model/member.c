// SPDX-License-Identifier: MIT
/* A member as the algorithms need it, built on their traced copies. */
#include "trace.h"

#include <stdlib.h>

#include "state/flag.h"
#include "sim.h"
#include "algorithms/steps.h"

/* Members are spread over the CPUs in the order of their ranks. */
u32 kb_topology_seat(u32 count, u32 fallback)
{
	(void)count;
	return fallback;
}

int kb_flag_wait(struct kbarrier_member *me, struct kbarrier_flag *flag,
		 u32 target, u64 deadline)
{
	(void)me;
	(void)deadline;
	do
		model_park();
	while (!kb_flag_reached(flag, target));
	return 0;
}

static const struct kb_algorithm *traced_algorithm(u32 algorithm)
{
	static const struct kb_algorithm steps = { KB_RUNS_STEPS };

	switch (algorithm) {
	case KBARRIER_ALG_COUNTER:
		return &kb_counter;
	case KBARRIER_ALG_CENTRAL:
		return &kb_central;
	case KBARRIER_ALG_COMBINING:
		return &kb_combining;
	default:
		return &steps;
	}
}

int member_init(struct kbarrier_member *me, struct kbarrier *group, u32 rank)
{
	group->algorithm = kb_algorithm_of(&group->shape);
	*me = (struct kbarrier_member){
		.head = group->head,
		.slot = &group->slots[rank],
		.algorithm = traced_algorithm(group->shape.algorithm),
		.count = group->shape.count,
		.group = group,
		.rank = rank,
	};
	me->own = calloc(1, kb_max(me->algorithm->own_size, 1));
	return me->own ? 0 : -ENOMEM;
}

void member_episode(struct kbarrier_member *me)
{
	if (!me->episode && me->algorithm->join)
		me->algorithm->join(me);
	me->target = ++me->episode;
	me->serial = false;
	me->algorithm->arrive(me, true);
	me->algorithm->finish(me, KB_FOREVER);
}
