// SPDX-License-Identifier: GPL-2.0
/*
 * SCHED_FIFO members of different priorities on one CPU. A waiter that only
 * spins or yields never lets a lower one arrive.
 */
#include <sched.h>

#include "../common/matrix.h"
#include "group.h"
#include "trial.h"

#define COUNT 3

static int set_priority(int priority)
{
	const struct sched_param param = { .sched_priority = priority };

	return pthread_setschedparam(pthread_self(),
				     priority ? SCHED_FIFO : SCHED_OTHER,
				     &param);
}

static int prioritised_wait(void *me)
{
	int64_t episode = kbarrier_episode(me);

	if (!episode)
		kbt_pin(0);
	/* Each rank is the lowest in turn. */
	if (episode < TRIAL_MIN_EPISODES)
		CHECK_EQ(0, set_priority(1 + (kbarrier_rank(me) + episode) %
						     COUNT));
	return pass(me);
}

MATRIX(fifo, KBT_ALGORITHMS, KBT_SLEEPING);

TEST_F(fifo, stays_live)
{
	if (set_priority(1) || set_priority(0))
		SKIP(return, "needs real-time priorities");

	/* Moved onto one CPU after joining, and then on one from the start. */
	try_group(new_group(COUNT, &self->attr), 0, prioritised_wait);
	kbt_pin(0);
	try_group(new_group(COUNT, &self->attr), 0, prioritised_wait);
}

TEST_HARNESS_MAIN
