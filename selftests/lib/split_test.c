// SPDX-License-Identifier: GPL-2.0
/* Arriving now, and finishing the episode later. */
#include "../common/matrix.h"
#include "workers.h"
#include "group.h"
#include "trial.h"
#include "lockstep.h"

MATRIX(in_turns, KBT_SPLIT, KBT_DEFAULT);

/*
 * All arrive in one random order and finish in another, each with a single
 * test. So nobody's release depends on anybody's coming back, even if the last
 * arriver at each node of a deep tree stays away.
 */
static void split_episode(struct lockstep *lockstep)
{
	unsigned int order[KBARRIER_MAX_COUNT];
	int serials = 0;

	kbt_shuffle(&lockstep->random, order, lockstep->count);
	for (unsigned int i = 0; i < lockstep->count; i++) {
		if (i)
			CHECK_EQ(-EAGAIN,
				 kbarrier_test(
					 lockstep->members[order[i / 2]]));
		CHECK_EQ(0, kbarrier_arrive(lockstep->members[order[i]]));
	}

	kbt_shuffle(&lockstep->random, order, lockstep->count);
	for (unsigned int i = 0; i < lockstep->count; i++) {
		int ret = kbarrier_test(lockstep->members[order[i]]);

		CHECK(ret == 0 || ret == KBARRIER_SERIAL);
		serials += ret;
	}
	CHECK_EQ(1, serials);
}

TEST_F(in_turns, any_order)
{
	static const unsigned int counts[] = { 1, 2, 3, 5, 8, 9, 33, 130 };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(counts); i++) {
		struct kbarrier *group;
		struct lockstep lockstep;

		self->attr.fanin = 2 + i % 2;
		kbt_context("(count %u)", counts[i / 2]);
		group = new_group(counts[i / 2], &self->attr);
		start_at(group, -3);
		lockstep = lockstep_join(group, -1);
		for (unsigned int n = 4 + kbt_scaled(20); n--;)
			split_episode(&lockstep);
		lockstep_episode(&lockstep);
		lockstep_finish(&lockstep);
	}
}

TEST_F(in_turns, misuse)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);
	struct kbarrier_member *a = lockstep.members[0],
			       *b = lockstep.members[1];

	EXPECT_EQ(-EINVAL, kbarrier_test(a));
	ASSERT_EQ(0, kbarrier_arrive(a));
	EXPECT_EQ(-EALREADY, kbarrier_arrive(a));
	EXPECT_EQ(-EAGAIN, kbarrier_test(a));
	EXPECT_EQ(1, kbarrier_missing(a, NULL, 0));

	/* Nor may it arrive at the next episode without finishing this one. */
	ASSERT_EQ(0, kbarrier_arrive(b));
	EXPECT_EQ(-EALREADY, kbarrier_arrive(a));
	EXPECT_EQ(0, kbarrier_episode(a));
	EXPECT_EQ(1, lockstep_pass(&lockstep));
	EXPECT_EQ(1, kbarrier_episode(a));
	EXPECT_EQ(-EINVAL, kbarrier_test(a));

	/* A wait that timed out has arrived, too. */
	EXPECT_EQ(-ETIMEDOUT, try_wait(a));
	EXPECT_EQ(-EALREADY, kbarrier_arrive(a));
	EXPECT_EQ(-EAGAIN, kbarrier_test(a));
	EXPECT_EQ(1, lockstep_pass(&lockstep));
}

TEST_F(in_turns, the_others_cannot_lap_the_arriver)
{
	struct lockstep lockstep = lockstep_join(new_group(5, &self->attr), -1);
	struct kbarrier_member *away = lockstep.members[3];
	int serials;

	ASSERT_EQ(0, kbarrier_arrive(away));
	lockstep.members[3] = NULL;
	serials = lockstep_pass(&lockstep);
	lockstep_stall(&lockstep, -1);

	ASSERT_EQ(1, serials + kbarrier_test(away));
	lockstep_stall(&lockstep, -1);
	lockstep.members[3] = away;
	ASSERT_EQ(1, lockstep_pass(&lockstep));
}

TEST_F(in_turns, arrive_and_leave)
{
	struct lockstep lockstep = lockstep_join(new_group(5, &self->attr), -1);

	ASSERT_EQ(0, kbarrier_arrive(lockstep.members[1]));
	lockstep_leave(&lockstep, 1);
	lockstep_stall(&lockstep, 4);
	ASSERT_LE(lockstep_pass(&lockstep), 1);
	lockstep_fail(&lockstep, -EPIPE);
}

TEST_F(in_turns, broken_group)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);

	ASSERT_EQ(0, kbarrier_arrive(lockstep.members[0]));
	ASSERT_EQ(0, kbarrier_abort(lockstep.group));
	EXPECT_EQ(-ECANCELED, kbarrier_test(lockstep.members[0]));
	EXPECT_EQ(-ECANCELED, kbarrier_arrive(lockstep.members[1]));
	lockstep_fail(&lockstep, -ECANCELED);
}

/* A member that never blocks must still learn of a death. */
TEST_F(in_turns, death_after_arriving)
{
	struct lockstep lockstep = lockstep_join(new_group(3, &self->attr), 1);
	struct kbarrier_member *me = lockstep.members[0];
	pid_t pid;
	int ret;

	ASSERT_EQ(0, kbarrier_arrive(me));
	pid = kbt_fork();
	if (!pid)
		_exit(kbarrier_arrive(join(lockstep.group, 1)));
	kbt_reap(pid);
	AWAIT((ret = kbarrier_test(me)) != -EAGAIN);
	EXPECT_EQ(-EOWNERDEAD, ret);
	check_culprit(me, 1, pid);
	lockstep_fail(&lockstep, -EOWNERDEAD);
}

MATRIX(running, KBT_SPLIT, KBT_POLICIES);

/* A member's way through an episode changes with the rank and the episode. */
static int mixed_wait(void *me)
{
	int64_t way = (kbarrier_episode(me) / 2 + kbarrier_rank(me)) % 3;
	int ret;

	if (way)
		CHECK_EQ(0, kbarrier_arrive(me));
	if (way == 2) {
		ret = kbarrier_test(me);
		if (ret != -EAGAIN)
			return ret;
	}
	return pass(me);
}

TEST_F(running, mixed_with_plain_waits)
{
	self->attr.fanin = 2;
	try_group(new_group(2, &self->attr), 0, mixed_wait);
	try_group(new_group(affordable(9, &self->attr), &self->attr),
		  TRIAL_DELAYS, mixed_wait);
}

TEST_F(running, waiters_pass_while_the_arriver_is_away)
{
	unsigned int count = affordable(17, &self->attr);

	self->attr.fanin = 2;
	/* It is first, last, or last only in its part of the tree. */
	for (unsigned int before = 0; before < count;
	     before += count / 4 ?: 1) {
		struct kbarrier *group = new_group(count, &self->attr);
		struct kbarrier_member *me = join(group, 0);
		struct workers *early, *late;

		early = workers_start(1, 1 + before, false, pass_once, group);
		await_missing(me, count - before);
		ASSERT_EQ(0, kbarrier_arrive(me));
		late = workers_start(1 + before, count, false, pass_once,
				     group);
		workers_finish(early);
		workers_finish(late);

		ASSERT_LE(0, kbarrier_test(me));
		kbarrier_leave(me);
		kbarrier_close(group);
	}
}

TEST_HARNESS_MAIN
