// SPDX-License-Identifier: GPL-2.0
/* Bad arguments and calls out of turn get their error, and change nothing. */
#include <fcntl.h>
#include <limits.h>

#include "../common/matrix.h"
#include "group.h"
#include "lockstep.h"

TEST(null_group_or_member)
{
	const struct timespec deadline = {};
	union kbarrier_value value = {};
	struct kbarrier_member *me;
	struct kbarrier_info info;
	unsigned int rank;
	int pid;

	EXPECT_EQ(-EINVAL, kbarrier_unlink(NULL));
	EXPECT_EQ(-EINVAL, kbarrier_group_fd(NULL));
	EXPECT_EQ(-EINVAL, kbarrier_describe(NULL, &info));
	EXPECT_EQ(-EINVAL, kbarrier_abort(NULL));
	EXPECT_EQ(-EINVAL, kbarrier_join(NULL, 0, &me));
	EXPECT_EQ(-EINVAL, kbarrier_rank(NULL));
	EXPECT_EQ(-EINVAL, kbarrier_episode(NULL));
	EXPECT_EQ(-EINVAL, kbarrier_wait(NULL));
	EXPECT_EQ(-EINVAL, kbarrier_timedwait(NULL, &deadline));
	EXPECT_EQ(-EINVAL, kbarrier_arrive(NULL));
	EXPECT_EQ(-EINVAL, kbarrier_test(NULL));
	EXPECT_EQ(-EINVAL, kbarrier_member_fd(NULL));
	EXPECT_EQ(-EINVAL, kbarrier_contribute(NULL, KBARRIER_OR, value));
	EXPECT_EQ(-EINVAL, kbarrier_result(NULL, &value));
	EXPECT_EQ(-EINVAL, kbarrier_missing(NULL, &rank, 1));
	EXPECT_EQ(-EINVAL, kbarrier_culprit(NULL, &pid));
	kbarrier_leave(NULL);
	kbarrier_close(NULL);
}

MATRIX(arguments, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(arguments, null_output)
{
	struct kbarrier *group = new_group(1, &self->attr);
	struct kbarrier_member *me;

	EXPECT_EQ(-EINVAL, kbarrier_create(1, &self->attr, NULL));
	EXPECT_EQ(-EINVAL, kbarrier_open("name", 1, &self->attr, NULL));
	EXPECT_EQ(-EINVAL,
		  kbarrier_import(kbarrier_group_fd(group), NULL, NULL));
	EXPECT_EQ(-EINVAL, kbarrier_describe(group, NULL));
	EXPECT_EQ(-EINVAL, kbarrier_join(group, 0, NULL));

	me = join(group, 0);
	EXPECT_EQ(-EINVAL, kbarrier_missing(me, NULL, 1));
	EXPECT_EQ(0, kbarrier_contribute(me, KBARRIER_OR,
					 (union kbarrier_value){}));
	EXPECT_EQ(KBARRIER_SERIAL, kbarrier_timedwait(me, NULL));
	EXPECT_EQ(-EINVAL, kbarrier_result(me, NULL));
}

TEST_F(arguments, count_out_of_range)
{
	static const unsigned int bad[] = { 0, KBARRIER_MAX_COUNT + 1, ~0U };
	struct kbarrier *group = POISON;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		EXPECT_EQ(-EINVAL,
			  kbarrier_create(bad[i], &self->attr, &group));
		EXPECT_EQ(-EINVAL,
			  kbarrier_open("name", bad[i], &self->attr, &group));
	}
	EXPECT_EQ(POISON, group);
}

TEST_F(arguments, deadline_out_of_range)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);
	struct kbarrier_member *me = lockstep.members[0];

	EXPECT_EQ(-EINVAL, kbarrier_timedwait(me, &(struct timespec){ 0, -1 }));
	EXPECT_EQ(-EINVAL,
		  kbarrier_timedwait(me, &(struct timespec){ 0, KBT_SECOND }));
	EXPECT_EQ(2, kbarrier_missing(me, NULL, 0));

	/* Before the clock began is merely long ago. */
	EXPECT_EQ(-ETIMEDOUT,
		  kbarrier_timedwait(me, &(struct timespec){ -1, 0 }));
	EXPECT_EQ(1, lockstep_pass(&lockstep));
}

TEST_F(arguments, descriptors_are_close_on_exec)
{
	struct kbarrier *group = new_group(2, &self->attr);

	EXPECT_EQ(FD_CLOEXEC, fcntl(kbarrier_group_fd(group), F_GETFD));
	EXPECT_EQ(FD_CLOEXEC,
		  fcntl(kbarrier_member_fd(join(group, 0)), F_GETFD));
}

MATRIX(joining, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(joining, ranks)
{
	static const int bad[] = { 4, KBARRIER_MAX_COUNT, INT_MAX, -2,
				   INT_MIN };
	struct kbarrier *group = new_group(4, &self->attr);
	struct kbarrier_member *me = POISON;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		EXPECT_EQ(-EINVAL, kbarrier_join(group, bad[i], &me));

	join(group, 1);
	EXPECT_EQ(-EBUSY, kbarrier_join(group, 1, &me));
	EXPECT_EQ(0, kbarrier_rank(join(group, KBARRIER_ANY_RANK)));
	EXPECT_EQ(2, kbarrier_rank(join(group, KBARRIER_ANY_RANK)));

	/* A rank is joined once. */
	kbarrier_leave(join(group, 3));
	EXPECT_EQ(-EBUSY, kbarrier_join(group, 3, &me));
	EXPECT_EQ(-EBUSY, kbarrier_join(group, KBARRIER_ANY_RANK, &me));
	EXPECT_EQ(POISON, me);
}

static void *join_any(void *group)
{
	struct kbarrier_member *me = join(group, KBARRIER_ANY_RANK);
	uintptr_t bit = 1UL << kbarrier_rank(me);

	pass(me);
	kbarrier_leave(me);
	return (void *)bit;
}

TEST_F(joining, race_for_any_rank)
{
	for (unsigned int round = kbt_scaled(20); round--;) {
		struct kbarrier *group = new_group(8, &self->attr);
		pthread_t threads[8];
		uintptr_t ranks = 0;

		for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
			threads[i] = kbt_thread(join_any, group);
		for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
			ranks |= (uintptr_t)kbt_thread_join(threads[i]);
		ASSERT_EQ(0xffU, ranks);
		kbarrier_close(group);
	}
}

TEST_F(joining, members_outlive_the_handle)
{
	struct lockstep lockstep = lockstep_join(new_group(3, &self->attr), -1);

	kbarrier_close(lockstep.group);
	lockstep.group = NULL;
	lockstep_episode(&lockstep);
	lockstep_finish(&lockstep);
}

MATRIX(unsupported, KBT_STATIC, KBT_DEFAULT);

TEST_F(unsupported, split_phase)
{
	struct lockstep lockstep = lockstep_join(new_group(3, &self->attr), -1);
	struct kbarrier_member *me = lockstep.members[1];

	EXPECT_EQ(-EOPNOTSUPP, kbarrier_arrive(me));
	EXPECT_EQ(-EOPNOTSUPP, kbarrier_member_fd(me));
	EXPECT_EQ(-EINVAL, kbarrier_test(me));
	EXPECT_EQ(3, kbarrier_missing(me, NULL, 0));
	lockstep_episode(&lockstep);
}

MATRIX(refused, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(refused, dynamic_needs_central)
{
	struct kbarrier *group = POISON;

	self->attr.flags = KBARRIER_DYNAMIC;
	for (uint32_t i = KBARRIER_COUNTER; i <= KBARRIER_RING; i++) {
		self->attr.algorithm = i;
		if (i == KBARRIER_CENTRAL)
			continue;
		EXPECT_EQ(-EOPNOTSUPP, kbarrier_create(3, &self->attr, &group));
	}
	EXPECT_EQ(POISON, group);
}

/* In these, no member learns before the others that all have arrived. */
TEST_F(refused, completion_needs_a_release)
{
	static const uint32_t lacking[] = {
		KBARRIER_COUNTER,
		KBARRIER_DISSEMINATION,
		KBARRIER_BUTTERFLY,
	};
	struct kbarrier *group = POISON;

	self->attr.completion = empty_completion;
	for (size_t i = 0; i < ARRAY_SIZE(lacking); i++) {
		self->attr.algorithm = lacking[i];
		EXPECT_EQ(-EOPNOTSUPP, kbarrier_create(3, &self->attr, &group));
	}
	EXPECT_EQ(POISON, group);
}

TEST_HARNESS_MAIN
