// SPDX-License-Identifier: GPL-2.0
/* Groups whose members come and go. */
#include "../common/matrix.h"
#include "rejoin.h"
#include "workers.h"
#include "group.h"
#include "lockstep.h"

static struct kbarrier *dynamic_group(unsigned int count,
				      struct kbarrier_attr *attr)
{
	attr->flags = KBARRIER_DYNAMIC;
	return new_group(count, attr);
}

MATRIX(in_turns, KBT_DEFAULT | KBT_ONLY(KBARRIER_CENTRAL), KBT_DEFAULT);

TEST_F(in_turns, only_members_count)
{
	struct kbarrier *group = dynamic_group(KBARRIER_MAX_COUNT, &self->attr);
	struct kbarrier_member *me = join(group, KBARRIER_MAX_COUNT - 1);
	unsigned int rank;

	ASSERT_EQ(1, kbarrier_missing(me, &rank, 1));
	ASSERT_EQ(KBARRIER_MAX_COUNT - 1U, rank);
	for (int episode = 0; episode < 3; episode++)
		ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(me));

	/* An empty group keeps its place, and passes no episodes. */
	kbarrier_leave(me);
	me = join(group, KBARRIER_ANY_RANK);
	ASSERT_EQ(0, kbarrier_rank(me));
	ASSERT_EQ(3, kbarrier_episode(me));
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(me));
}

TEST_F(in_turns, count_is_the_most)
{
	struct lockstep lockstep = lockstep_join(dynamic_group(3, &self->attr),
						 -1);
	struct kbarrier_member *me;

	EXPECT_EQ(-EBUSY,
		  kbarrier_join(lockstep.group, KBARRIER_ANY_RANK, &me));
	EXPECT_EQ(-EBUSY, kbarrier_join(lockstep.group, 1, &me));
	EXPECT_EQ(-EINVAL, kbarrier_join(lockstep.group, 3, &me));
	lockstep_leave(&lockstep, 1);
	lockstep.members[1] = join(lockstep.group, KBARRIER_ANY_RANK);
	EXPECT_EQ(1, kbarrier_rank(lockstep.members[1]));
	lockstep_episode(&lockstep);
}

TEST_F(in_turns, the_episode_waits_for_a_newcomer)
{
	struct kbarrier *group = dynamic_group(5, &self->attr);
	struct lockstep lockstep;
	uint32_t episode = -2;

	start_at(group, episode);
	lockstep = lockstep_join(group, -1);
	for (int rank = 0; rank < 5; rank++, episode++) {
		unsigned int missing;

		lockstep_leave(&lockstep, rank);
		lockstep_stall(&lockstep, (rank + 2) % 5);
		lockstep.members[rank] = join(group, rank);
		ASSERT_EQ(episode, kbarrier_episode(lockstep.members[rank]));
		lockstep_stall(&lockstep, rank);
		ASSERT_EQ(1, kbarrier_missing(lockstep.members[rank], &missing,
					      1));
		ASSERT_EQ(rank, (int)missing);
		ASSERT_EQ(1, lockstep_pass(&lockstep));
	}
}

TEST_F(in_turns, a_departure_that_completes_elects_one)
{
	struct lockstep lockstep = lockstep_join(dynamic_group(5, &self->attr),
						 -1);
	static const int leavers[] = { 2, 0, 4, 3 };

	for (size_t i = 0; i < ARRAY_SIZE(leavers); i++) {
		lockstep_stall(&lockstep, leavers[i]);
		lockstep_leave(&lockstep, leavers[i]);
		ASSERT_EQ(1, lockstep_pass(&lockstep));
		lockstep_episode(&lockstep);
	}
}

/* The newcomer inherits the rank, and not the arrival. */
TEST_F(in_turns, replacing_a_member_that_has_arrived)
{
	struct lockstep lockstep = lockstep_join(dynamic_group(3, &self->attr),
						 -1);

	lockstep_stall(&lockstep, 2);
	lockstep_leave(&lockstep, 0);
	lockstep.members[0] = join(lockstep.group, 0);
	lockstep_stall(&lockstep, 0);
	ASSERT_EQ(1, lockstep_pass(&lockstep));
}

TEST_F(in_turns, a_death_breaks_the_group)
{
	struct lockstep lockstep = lockstep_join(dynamic_group(3, &self->attr),
						 1);
	pid_t pid = idle_member(lockstep.group, 1);

	lockstep_stall(&lockstep, -1);
	kbt_kill(pid);
	lockstep_fail(&lockstep, -EOWNERDEAD);
	lockstep_fail(&lockstep, -EOWNERDEAD);
	check_culprit(lockstep.members[0], 1, pid);
}

TEST_F(in_turns, abort_reaches_a_newcomer)
{
	struct lockstep lockstep = lockstep_join(dynamic_group(3, &self->attr),
						 1);

	lockstep_stall(&lockstep, 0);
	ASSERT_EQ(0, kbarrier_abort(lockstep.group));
	lockstep.members[1] = join(lockstep.group, 1);
	lockstep_fail(&lockstep, -ECANCELED);
}

MATRIX(running, KBT_DEFAULT, KBT_POLICIES);

TEST_F(running, a_departure_wakes_the_waiters)
{
	unsigned int count = affordable(4, &self->attr);
	struct kbarrier *group = dynamic_group(count, &self->attr);
	struct kbarrier_member *me = join(group, 0);
	struct pages pages = map_pages(group);
	struct workers *workers = workers_start(1, count, false, pass_once,
						group);

	for (unsigned int rank = 1; rank < count; rank++)
		AWAIT(PEEK(pages.slots[rank].entered) == 1);
	kbt_sleep(2 * KBT_MS);
	kbarrier_leave(me);
	workers_finish(workers);
	ASSERT_EQ(1, kbarrier_episode(join(group, 0)));
}

static void check_rejoin(struct kbarrier_attr *attr, bool processes,
			 bool completes)
{
	unsigned int count = affordable(5, attr);
	struct rejoin *rejoin;
	struct workers *workers;

	attr->flags = KBARRIER_DYNAMIC;
	rejoin = rejoin_start(count, attr, completes);
	workers = workers_start(0, count, processes, rejoin_member, rejoin);
	kbt_sleep(kbt_scaled(100) * KBT_MS);
	AWAIT(rejoin_episodes(rejoin) >= 10);
	rejoin_stop(rejoin);
	workers_finish(workers);
	rejoin_finish(rejoin);
}

TEST_F(running, threads_come_and_go)
{
	check_rejoin(&self->attr, false, false);
}

TEST_F(running, processes_come_and_go)
{
	check_rejoin(&self->attr, true, false);
}

TEST_F(running, with_a_completion_function)
{
	check_rejoin(&self->attr, false, true);
}

TEST_HARNESS_MAIN
