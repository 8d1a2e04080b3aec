// SPDX-License-Identifier: GPL-2.0
/* A dynamic group whose first episode waits for its first members. */
#include "../common/matrix.h"
#include "group.h"
#include "lockstep.h"
#include "named.h"
#include "state/roll.h"
#include "workers.h"

static struct kbarrier *starting_group(unsigned int count, unsigned int start,
				       struct kbarrier_attr *attr)
{
	struct kbarrier *group;

	attr->flags |= KBARRIER_DYNAMIC;
	group = new_group(count, attr);
	CHECK_EQ(0, kbarrier_set_start_count(group, start));
	return group;
}

MATRIX(in_turns, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(in_turns, only_the_first_episode_waits)
{
	struct kbarrier *group = starting_group(8, 3, &self->attr);
	struct kbarrier_member *first = join(group, 1), *second, *third;
	unsigned int missing[2];

	ASSERT_EQ(-ETIMEDOUT, try_wait(first));
	ASSERT_EQ(2, kbarrier_missing(first, missing, 2));
	ASSERT_TRUE(missing[0] == 0 && missing[1] == 2);
	second = join(group, 7);
	ASSERT_EQ(-ETIMEDOUT, try_wait(second));
	third = join(group, KBARRIER_ANY_RANK);
	ASSERT_EQ(-ETIMEDOUT, try_wait(first));
	ASSERT_EQ(1, kbarrier_missing(first, NULL, 0));
	ASSERT_EQ(0, kbarrier_episode(third));
	ASSERT_EQ(1, pass(third) + pass(second) + pass(first));

	kbarrier_leave(second);
	kbarrier_leave(third);
	/* As a latecomer would, on its way in. */
	ASSERT_EQ(0, kbarrier_set_start_count(group, 8));
	ASSERT_EQ(KBARRIER_SERIAL, try_wait(first));
}

TEST_F(in_turns, further_newcomers_are_awaited_too)
{
	struct lockstep all = lockstep_join(starting_group(4, 2, &self->attr),
					    -1);

	lockstep_stall(&all, 3);
	ASSERT_EQ(1, lockstep_pass(&all));
}

TEST_F(in_turns, one_that_leaves_has_counted)
{
	struct kbarrier *group = starting_group(3, 3, &self->attr);
	struct kbarrier_member *me = join(group, 0);

	kbarrier_leave(join(group, 1));
	ASSERT_EQ(-ETIMEDOUT, try_wait(me));
	kbarrier_leave(join(group, 1));
	ASSERT_EQ(KBARRIER_SERIAL, try_wait(me));
}

TEST_F(in_turns, one_that_dies_has_counted)
{
	struct kbarrier_member *me;
	struct kbarrier *group;

	self->attr.flags = KBARRIER_SURVIVE;
	group = starting_group(3, 3, &self->attr);
	me = join(group, 0);
	kbt_kill(idle_member(group, 1));
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
	ASSERT_EQ(-ETIMEDOUT, try_wait(me));
	kbt_kill(idle_member(group, 2));
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(me));
}

TEST_F(in_turns, an_abort_ends_the_wait)
{
	struct kbarrier *group = starting_group(2, 2, &self->attr);
	struct kbarrier_member *me = join(group, 0);

	ASSERT_EQ(-ETIMEDOUT, try_wait(me));
	ASSERT_EQ(0, kbarrier_abort(group));
	ASSERT_EQ(-ECANCELED, kbarrier_wait(me));
}

TEST_F(in_turns, it_does_not_return_when_the_episodes_wrap)
{
	struct kbarrier *group = starting_group(2, 2, &self->attr);
	struct kbarrier_member *me = join(group, 0);

	kbarrier_leave(join(group, 1));
	ASSERT_EQ(KBARRIER_SERIAL, try_wait(me));
	kbarrier_leave(me);
	start_at(group, 0);
	ASSERT_EQ(KBARRIER_SERIAL, try_wait(join(group, 0)));
}

TEST_F(in_turns, it_does_not_return_when_the_joins_wrap)
{
	struct kbarrier *group = starting_group(2, 2, &self->attr);

	/* As if all but two of the joins that can be counted had been made. */
	group->head->tally.roll = KB_ROLL_VERSION - KB_ROLL_VERSION_ONE;
	kbarrier_leave(join(group, 0));
	ASSERT_EQ(KBARRIER_SERIAL, try_wait(join(group, 0)));
}

TEST_F(in_turns, refusals)
{
	struct kbarrier *group = new_group(3, &self->attr);

	EXPECT_EQ(-EINVAL, kbarrier_set_start_count(NULL, 1));
	EXPECT_EQ(-EOPNOTSUPP, kbarrier_set_start_count(group, 2));
	group = starting_group(3, 1, &self->attr);
	EXPECT_EQ(-EINVAL, kbarrier_set_start_count(group, 0));
	EXPECT_EQ(-EINVAL, kbarrier_set_start_count(group, 4));
	EXPECT_EQ(-EEXIST, kbarrier_set_start_count(group, 2));
	EXPECT_EQ(0, kbarrier_set_start_count(group, 1));
	EXPECT_EQ(KBARRIER_SERIAL, try_wait(join(group, 0)));
}

MATRIX(running, KBT_DEFAULT, KBT_SLEEPING);

#define WORKERS 4

static unsigned int *entered;

static void start_late(unsigned int rank, void *attr)
{
	struct kbarrier *group;
	struct kbarrier_member *me;

	kbt_sleep(rank * PEEK(entered[1]) * KBT_US);
	group = open_named(2 * WORKERS, attr);
	CHECK_EQ(0, kbarrier_set_start_count(group, WORKERS));
	BUMP(entered[0]);
	me = join(group, KBARRIER_ANY_RANK);
	CHECK_EQ(0, kbarrier_episode(me));
	pass(me);
	CHECK_EQ(WORKERS, PEEK(entered[0]));
	kbarrier_leave(me);
	kbarrier_close(group);
}

TEST_F(running, processes_that_meet_by_name)
{
	entered = kbt_shared(2 * sizeof(*entered));
	self->attr.flags = KBARRIER_DYNAMIC;
	for (unsigned int round = kbt_scaled(20) + 1; round--;) {
		entered[0] = 0;
		entered[1] = round % 2 * 2000;
		workers_finish(workers_start(0, WORKERS, true, start_late,
					     &self->attr));
	}
}

TEST_HARNESS_MAIN
