// SPDX-License-Identifier: GPL-2.0
/* Groups that carry on without a dead member, once everybody has been told. */
#include "../common/matrix.h"
#include "rejoin.h"
#include "group.h"
#include "lockstep.h"

static struct kbarrier *surviving_group(unsigned int count,
					struct kbarrier_attr *attr)
{
	attr->flags = KBARRIER_DYNAMIC | KBARRIER_SURVIVE;
	return new_group(count, attr);
}

MATRIX(in_turns, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(in_turns, each_is_told_once)
{
	struct lockstep lockstep =
		lockstep_join(surviving_group(4, &self->attr), 2);
	pid_t pid = idle_member(lockstep.group, 2);

	lockstep_stall(&lockstep, 0);
	kbt_kill(pid);
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(lockstep.members[1]));
	check_culprit(lockstep.members[1], 2, pid);

	/* The episode still waits for the living. */
	ASSERT_EQ(-ETIMEDOUT, try_wait(lockstep.members[1]));
	ASSERT_EQ(1, kbarrier_missing(lockstep.members[1], NULL, 0));
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(lockstep.members[3]));
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(lockstep.members[0]));
	check_culprit(lockstep.members[0], 2, pid);
	ASSERT_EQ(0, kbarrier_episode(lockstep.members[0]));
	ASSERT_EQ(1, lockstep_pass(&lockstep));

	/* Its successor is not told. */
	lockstep.members[2] = join(lockstep.group, 2);
	lockstep_episode(&lockstep);
}

TEST_F(in_turns, several_deaths_at_once)
{
	enum {
		VICTIMS = 5
	};
	struct kbarrier *group = surviving_group(VICTIMS + 1, &self->attr);
	struct kbarrier_member *me = join(group, VICTIMS);
	pid_t pids[VICTIMS];

	for (int rank = 0; rank < VICTIMS; rank++)
		pids[rank] = idle_member(group, rank);
	for (int rank = 0; rank < VICTIMS; rank++)
		kbt_kill(pids[rank]);

	for (int told = 0; told < VICTIMS; told++) {
		int rank;

		ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
		rank = kbarrier_culprit(me, NULL);
		ASSERT_TRUE(rank >= 0 && rank < VICTIMS);
		check_culprit(me, rank, pids[rank]);
		pids[rank] = 0;
	}
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(me));
}

TEST_F(in_turns, a_successor_joins_before_anybody_notices)
{
	struct lockstep lockstep =
		lockstep_join(surviving_group(2, &self->attr), 1);
	pid_t pid = idle_member(lockstep.group, 1);

	kbt_kill(pid);
	lockstep.members[1] = join(lockstep.group, KBARRIER_ANY_RANK);
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(lockstep.members[0]));
	check_culprit(lockstep.members[0], 1, pid);
	lockstep_stall(&lockstep, 1);
	ASSERT_EQ(1, lockstep_pass(&lockstep));
}

/* More than the group remembers. */
TEST_F(in_turns, one_thread_dies_after_another)
{
	struct lockstep lockstep =
		lockstep_join(surviving_group(3, &self->attr), 1);

	for (int i = 0; i < 3 * KBARRIER_OBITUARIES; i++) {
		die_in_a_thread(lockstep.group, 1);
		lockstep_fail(&lockstep, -EOWNERDEAD);
		check_culprit(lockstep.members[2], 1, getpid());
		ASSERT_EQ(1, lockstep_pass(&lockstep));
	}
}

TEST_F(in_turns, abort_is_not_survived)
{
	struct lockstep lockstep =
		lockstep_join(surviving_group(2, &self->attr), -1);

	ASSERT_EQ(0, kbarrier_abort(lockstep.group));
	lockstep_fail(&lockstep, -ECANCELED);
	lockstep_fail(&lockstep, -ECANCELED);
}

static pid_t hire(struct rejoin *rejoin, unsigned int rank)
{
	pid_t pid = kbt_fork();

	if (pid)
		return pid;
	rejoin_member(rank, rejoin);
	_exit(0);
}

MATRIX(running, KBT_DEFAULT, KBT_POLICIES);

TEST_F(running, workers_are_killed_and_replaced)
{
	unsigned int count = affordable(4, &self->attr);
	unsigned int kills = kbt_scaled(60);
	pid_t pids[REJOIN_MAX_COUNT];
	uint64_t random = kbt_seed(0);
	struct rejoin *rejoin;

	self->attr.flags = KBARRIER_DYNAMIC | KBARRIER_SURVIVE;
	rejoin = rejoin_start(count, &self->attr, false);
	for (unsigned int rank = 0; rank < count; rank++)
		pids[rank] = hire(rejoin, rank);

	for (unsigned int i = 0; i < kills; i++) {
		unsigned int rank = kbt_below(&random, count);
		unsigned int episodes = rejoin_episodes(rejoin);

		/* Mostly after the group has recovered, but not always. */
		if (kbt_below(&random, 4))
			AWAIT(rejoin_episodes(rejoin) > episodes + 2);
		kbt_sleep(kbt_below(&random, 500 * KBT_US));
		rejoin_kill(rejoin, rank, pids[rank]);
		pids[rank] = hire(rejoin, rank);
	}
	rejoin_stop(rejoin);
	for (unsigned int rank = 0; rank < count; rank++)
		kbt_reap(pids[rank]);
	rejoin_finish(rejoin);
}

TEST_HARNESS_MAIN
