// SPDX-License-Identifier: GPL-2.0
/* A timeout breaks nothing, and a member can ask who is late. */
#include <limits.h>

#include "../common/matrix.h"
#include "group.h"
#include "trial.h"
#include "lockstep.h"

MATRIX(timeout, KBT_ALGORITHMS, KBT_POLICIES);

TEST_F(timeout, arrival_stands)
{
	struct lockstep lockstep = lockstep_join(new_group(3, &self->attr), -1);

	for (int rank = 0; rank < 3; rank++) {
		struct kbarrier_member *me = lockstep.members[rank];

		for (int again = 0; again < 2; again++) {
			uint64_t start = kbt_now();

			ASSERT_EQ(-ETIMEDOUT, wait_for(me, KBT_MS / 2));
			ASSERT_GE(kbt_now() - start, KBT_MS / 2);
			ASSERT_EQ(2, kbarrier_missing(me, NULL, 0));
			ASSERT_EQ(rank, kbarrier_episode(me));
		}
		ASSERT_EQ(-ESRCH, kbarrier_culprit(me, NULL));
		lockstep_stall(&lockstep, (rank + 1) % 3);
		ASSERT_EQ(1, lockstep_pass(&lockstep));
	}
}

static int impatient_wait(void *me)
{
	uint64_t patience = kbarrier_episode(me) % 16 * KBT_US;
	int ret;

	while ((ret = wait_for(me, patience)) == -ETIMEDOUT)
		patience = 2 * patience + KBT_US;
	return ret;
}

/* Deadlines too far off to count in nanoseconds do not wrap into the past. */
static int patient_wait(void *me)
{
	const struct timespec never = { LONG_MAX >> kbarrier_episode(me) % 2,
					KBT_SECOND - 1 };

	return kbarrier_timedwait(me, &never);
}

TEST_F(timeout, near_and_far_deadlines)
{
	unsigned int count = affordable(5, &self->attr);

	try_group(new_group(count, &self->attr), TRIAL_DELAYS, impatient_wait);
	try_group(new_group(count, &self->attr), TRIAL_DELAYS, patient_wait);
}

MATRIX(missing, KBT_ALGORITHMS, KBT_DEFAULT);

static void check_missing(struct kbarrier_member *me, const bool *arrived,
			  unsigned int count)
{
	unsigned int ranks[KBARRIER_MAX_COUNT];
	int seen = kbarrier_missing(me, ranks, count);
	int expected = 0;

	for (unsigned int rank = 0; rank < count; rank++) {
		if (arrived[rank])
			continue;
		CHECK(expected < seen);
		CHECK_EQ(rank, ranks[expected++]);
	}
	CHECK_EQ(expected, seen);
}

TEST_F(missing, all_of_them_ascending)
{
	enum {
		COUNT = 19
	};
	struct kbarrier *group = new_group(COUNT, &self->attr);
	struct lockstep lockstep;

	start_at(group, -2);
	lockstep = lockstep_join(group, -1);
	for (int episode = 0; episode < 4; episode++) {
		unsigned int order[COUNT];
		bool arrived[COUNT] = {};

		kbt_shuffle(&lockstep.random, order, COUNT);
		for (int i = 0; i < COUNT - 1; i++) {
			ASSERT_EQ(-ETIMEDOUT,
				  try_wait(lockstep.members[order[i]]));
			arrived[order[i]] = true;
			for (int rank = 0; rank < COUNT; rank++)
				check_missing(lockstep.members[rank], arrived,
					      COUNT);
		}
		ASSERT_EQ(1, lockstep_pass(&lockstep));
	}
}

TEST_F(missing, unjoined_ranks_and_little_room)
{
	struct kbarrier_member *me = join(new_group(6, &self->attr), 1);
	unsigned int ranks[] = { 99, 99, 99 };

	ASSERT_EQ(-ETIMEDOUT, try_wait(me));
	EXPECT_EQ(5, kbarrier_missing(me, ranks, 0));
	EXPECT_EQ(99U, ranks[0]);
	EXPECT_EQ(5, kbarrier_missing(me, ranks, 2));
	EXPECT_EQ(0U, ranks[0]);
	EXPECT_EQ(2U, ranks[1]);
	EXPECT_EQ(99U, ranks[2]);
}

TEST_F(missing, waiting_before_all_have_joined)
{
	for (int late = 0; late < 5; late++) {
		struct lockstep lockstep;

		lockstep = lockstep_join(new_group(5, &self->attr), late);
		lockstep_stall(&lockstep, -1);
		lockstep.members[late] = join(lockstep.group,
					      KBARRIER_ANY_RANK);
		ASSERT_EQ(1, lockstep_pass(&lockstep));
		lockstep_episode(&lockstep);
		lockstep_finish(&lockstep);
	}
}

MATRIX(progress, KBT_ALGORITHMS, KBT_POLICIES);

struct helper {
	struct kbarrier_member *peer;
	unsigned int calls;
	int outcome;
};

/* The peer gets nowhere unless the waiter moves it. */
static void help(void *arg)
{
	struct helper *helper = arg;

	if (++helper->calls > 20 && helper->outcome == -ETIMEDOUT)
		helper->outcome = try_wait(helper->peer);
}

TEST_F(progress, is_made_until_the_episode_passes)
{
	struct kbarrier *group = new_group(2, &self->attr);
	struct kbarrier_member *me = join(group, 0);
	struct helper helper = { join(group, 1), 0, -ETIMEDOUT };
	int ret;

	ASSERT_EQ(-EINVAL, kbarrier_wait_progress(me, NULL, NULL));
	ASSERT_EQ(-EINVAL, kbarrier_wait_progress(NULL, help, &helper));
	ret = kbarrier_wait_progress(me, help, &helper);
	ASSERT_LT(20, helper.calls);
	if (helper.outcome == -ETIMEDOUT)
		helper.outcome = pass(helper.peer);
	ASSERT_EQ(1, ret + helper.outcome);

	kbarrier_leave(helper.peer);
	ASSERT_EQ(-EPIPE, kbarrier_wait_progress(me, help, &helper));
}

TEST_HARNESS_MAIN
