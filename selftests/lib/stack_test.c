// SPDX-License-Identifier: GPL-2.0
/* Every call works on the smallest stack, also as the first of a process. */
#include <poll.h>

#include "../common/matrix.h"
#include "../common/stack.h"
#include "group.h"
#include "named.h"

MATRIX(any, KBT_ALGORITHMS, KBT_DEFAULT);
MATRIX(stack, KBT_DEFAULT, KBT_DEFAULT);

/* Waits long enough to sleep, for a member that then dies. */
static void *lose_a_member(void *attr)
{
	struct kbarrier *group = new_group(2, attr);
	struct kbarrier_member *me = join(group, 0);
	pid_t peer = idle_member(group, 1);
	unsigned int rank;

	CHECK_EQ(-ETIMEDOUT, wait_for(me, 5 * KBT_MS));
	CHECK_EQ(1, kbarrier_missing(me, &rank, 1));
	kbt_kill(peer);
	CHECK_EQ(-EOWNERDEAD, kbarrier_wait(me));
	check_culprit(me, 1, peer);
	kbarrier_leave(me);
	kbarrier_close(group);
	return NULL;
}

TEST_F(any, waiting_and_a_death)
{
	kbt_on_small_stack(lose_a_member, &self->attr);
}

TEST_F(stack, surviving_a_death)
{
	self->attr.flags = KBARRIER_DYNAMIC | KBARRIER_SURVIVE;
	kbt_on_small_stack(lose_a_member, &self->attr);
}

static const char *name;

static void *share(void *attr)
{
	struct kbarrier *made, *found, *imported;

	CHECK_EQ(0, kbarrier_open(name, KBARRIER_MAX_COUNT, attr, &made));
	CHECK_EQ(0, kbarrier_open(name, KBARRIER_MAX_COUNT, attr, &found));
	CHECK_EQ(0, kbarrier_import(kbarrier_group_fd(found), attr, &imported));
	CHECK_EQ(0, kbarrier_unlink(found));
	kbarrier_close(imported);
	kbarrier_close(found);
	kbarrier_close(made);

	/* This time, closing frees the name. */
	CHECK_EQ(0, kbarrier_open(name, 1, attr, &made));
	kbarrier_close(made);
	return NULL;
}

TEST_F(stack, names_and_descriptors)
{
	name = own_name();
	kbt_on_small_stack(share, &self->attr);
}

static void arrive(void *member)
{
	kbarrier_arrive(member);
}

static void *use_features(void *attr)
{
	struct kbarrier *group = new_group(2, attr);
	struct kbarrier_member *me = join(group, 0), *other;
	struct pollfd event = { kbarrier_member_fd(me), POLLIN, 0 };
	union kbarrier_value sum;

	CHECK_EQ(0, kbarrier_join_process(group, 1, &other));
	CHECK(kbarrier_set_start_count(group, 2) != -EINVAL);
	CHECK_EQ(0, give(me, 1));
	CHECK_EQ(0, give(other, 2));
	CHECK_EQ(0, kbarrier_arrive(me));
	CHECK_EQ(-EAGAIN, kbarrier_test(me));
	pass(other);
	CHECK_EQ(1, poll(&event, 1, KBT_HANG_SECONDS * 1000));
	CHECK(kbarrier_test(me) >= 0);
	CHECK_EQ(0, kbarrier_result(me, &sum));
	CHECK_EQ(3, sum.i64);

	CHECK(kbarrier_wait_progress(me, arrive, other) >= 0);
	CHECK_EQ(2, kbarrier_episode(me));
	CHECK_EQ(0, kbarrier_abort(group));
	CHECK_EQ(-ECANCELED, kbarrier_wait(me));
	kbarrier_leave(other);
	kbarrier_close(group);
	/* The thread ends as a member, and so gives up the last reference. */
	return NULL;
}

TEST_F(stack, features_and_the_end_of_the_thread)
{
	self->attr.completion = empty_completion;
	kbt_on_small_stack(use_features, &self->attr);
	self->attr.flags = KBARRIER_DYNAMIC;
	kbt_on_small_stack(use_features, &self->attr);
}

static void *plan(void *unused)
{
	for (int algorithm = KBARRIER_MCS; algorithm <= KBARRIER_RING;
	     algorithm++)
		CHECK(kbarrier_plan(algorithm, KBARRIER_MAX_COUNT, 0, NULL, 0) >
		      0);
	return NULL;
}

TEST(plans)
{
	kbt_on_small_stack(plan, NULL);
}

static void *use_light(void *unused)
{
	struct timespec deadline = kbt_after(5 * KBT_MS);
	struct kbarrier_light_token token;
	static struct kbarrier_light light;

	CHECK_EQ(0, kbarrier_light_init(&light, 2, NULL));
	CHECK_EQ(0, kbarrier_light_arrive(&light, 1, &token));
	CHECK_EQ(1, kbarrier_light_arrived(&light));
	CHECK_EQ(-ETIMEDOUT, kbarrier_light_await(&light, &token, &deadline));
	CHECK_EQ(KBARRIER_SERIAL, kbarrier_light_drop(&light));
	CHECK_EQ(KBARRIER_SERIAL, kbarrier_light_wait(&light));
	CHECK_EQ(0, kbarrier_light_abort(&light));
	CHECK_EQ(0, kbarrier_light_destroy(&light));
	return NULL;
}

TEST(light_barrier)
{
	kbt_on_small_stack(use_light, NULL);
}

TEST_HARNESS_MAIN
