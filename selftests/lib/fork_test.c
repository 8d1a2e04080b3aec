// SPDX-License-Identifier: GPL-2.0
/* A forked child inherits groups and not members, and disturbs neither. */
#include "../common/matrix.h"
#include "group.h"
#include "trial.h"
#include "lockstep.h"

/* Longer than it takes to notice a death, if there were one. */
static void check_healthy(struct lockstep *lockstep)
{
	CHECK_EQ(-ETIMEDOUT, wait_for(lockstep->members[0], 25 * KBT_MS));
	CHECK_EQ(1, lockstep_pass(lockstep));
	lockstep_episode(lockstep);
}

static void check_disowned(struct kbarrier_member *me)
{
	union kbarrier_value one = { .i64 = 1 };

	CHECK_EQ(-EPERM, kbarrier_wait(me));
	CHECK_EQ(-EPERM, try_wait(me));
	CHECK_EQ(-EPERM, kbarrier_arrive(me));
	CHECK_EQ(-EPERM, kbarrier_test(me));
	CHECK_EQ(-EPERM, kbarrier_member_fd(me));
	CHECK_EQ(-EPERM, kbarrier_contribute(me, KBARRIER_SUM_I64, one));
}

MATRIX(child, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(child, does_not_inherit_members)
{
	struct lockstep lockstep = lockstep_join(new_group(3, &self->attr), -1);
	struct kbarrier_member *me;
	pid_t pid = kbt_fork();

	if (!pid) {
		check_disowned(lockstep.members[0]);
		CHECK_EQ(-EBUSY, kbarrier_join(lockstep.group, 0, &me));
		/* It may clean up as its parent would, and make its own. */
		lockstep_finish(&lockstep);
		lockstep = lockstep_join(new_group(2, &self->attr), -1);
		lockstep_episode(&lockstep);
		CHECK_EQ(0, kbarrier_abort(lockstep.group));
		_exit(0);
	}
	kbt_reap(pid);
	ASSERT_EQ(3, kbarrier_missing(lockstep.members[0], NULL, 0));
	check_healthy(&lockstep);
}

MATRIX(parent, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(parent, outlives_a_killed_child)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);

	kbt_kill(idle_member(new_group(2, &self->attr), 0));
	check_healthy(&lockstep);
}

TEST_F(parent, keeps_its_descriptor)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);
	int fd = kbarrier_member_fd(lockstep.members[0]);
	pid_t pid;

	ASSERT_EQ(0, kbarrier_arrive(lockstep.members[0]));
	pid = kbt_fork();
	if (!pid) {
		lockstep_finish(&lockstep);
		_exit(0);
	}
	kbt_reap(pid);
	ASSERT_EQ(0, kbarrier_arrive(lockstep.members[1]));
	AWAIT(readable(fd));
	ASSERT_EQ(1, lockstep_pass(&lockstep));
}

static void *just_return(void *arg)
{
	return arg;
}

TEST_F(parent, outlives_threads_that_are_not_members)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);

	kbt_thread_join(kbt_thread(just_return, NULL));
	try_group(new_group(2, &self->attr), 0, NULL);
	check_healthy(&lockstep);
}

TEST_HARNESS_MAIN
