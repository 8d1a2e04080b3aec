// SPDX-License-Identifier: GPL-2.0
/* Making a member leave, from any thread of its process. */
#include "harness.h"

/* Another thread holds rank 0. Its exit, at the end, must be no death. */
FIXTURE(dismissal) {
	struct group group;
	struct worker owner;
};

FIXTURE_SETUP(dismissal)
{
	self->group = group_new(2, DYNAMIC);
	worker_start(&self->owner);
	CHECK_EQ(0, worker_call(&self->owner, raw_join, &self->group, 0));
}

FIXTURE_TEARDOWN(dismissal)
{
	worker_end(&self->owner);
	CHECK_EQ(0, self->group.head->header.deaths);
	CHECK_EQ(0, self->group.head->header.alert);
}

TEST_F(dismissal, takes_the_rank_from_its_thread)
{
	struct group *group = &self->group;

	CHECK_EQ(-EPERM, raw_leave(group, 0));
	CHECK_EQ(-EPERM, try_sleep(group, 0));
	CHECK_EQ(0, raw_dismiss(group, 0));
	CHECK_EQ(KBARRIER_SLOT_FREE, slot_state(group, 0));
	CHECK_EQ(0, group_describe(group->fd).joined);
	CHECK_EQ(-EPERM, raw_dismiss(group, 0));

	CHECK_EQ(0, raw_join(group, 0));
	CHECK_EQ(-EPERM, worker_call(&self->owner, try_sleep, group, 0));
	CHECK_EQ(-EPERM, worker_call(&self->owner, raw_leave, group, 0));
}

TEST_F(dismissal, takes_any_kind_of_member)
{
	struct group fixed = group_new(3, 0);

	CHECK_EQ(0, raw_join(&fixed, 0));
	CHECK_EQ(1, worker_call(&self->owner, raw_join, &fixed, 1));
	CHECK_EQ(2, worker_call(&self->owner, raw_join_process, &fixed, 2));
	for (int rank = 0; rank < 3; rank++) {
		CHECK_EQ(0, raw_dismiss(&fixed, rank));
		CHECK_EQ(KBARRIER_SLOT_LEFT, slot_state(&fixed, rank));
	}
	/* The thread's other member is still its own. */
	CHECK_EQ(0, worker_call(&self->owner, raw_leave, &self->group, 0));
}

TEST_F(dismissal, lets_the_thread_sleep_on)
{
	worker_sleep(&self->owner, &self->group, 0);
	CHECK_EQ(0, raw_dismiss(&self->group, 0));
	CHECK_EQ(1, raw_wake(&self->group, ROOT_GATE));
	CHECK_EQ(0, worker_result(&self->owner));
}

TEST(a_dismissed_thread_can_join_again_and_die)
{
	struct group group = group_new(2, SURVIVE);
	struct worker owner;

	worker_start(&owner);
	CHECK_EQ(0, worker_call(&owner, raw_join, &group, 0));
	CHECK_EQ(0, raw_dismiss(&group, 0));
	CHECK_EQ(1, worker_call(&owner, raw_join, &group, 1));
	worker_end(&owner);
	CHECK_EQ(KBARRIER_SLOT_FREE, slot_state(&group, 0));
	CHECK_EQ(KBARRIER_SLOT_DEAD, slot_state(&group, 1));
	CHECK_EQ(1, group.head->header.deaths);
	CHECK_EQ(-EPERM, raw_dismiss(&group, 1));
}

static unsigned int leaves, finished;

static void *come_and_go(void *group)
{
	kbt_pin(1);
	for (unsigned int i = kbt_scaled(50000); i; i--) {
		/* A dismissal that has won may still be freeing the rank. */
		while (CHECK_RESULT(OK | OR(EBUSY), raw_join(group, 0)))
			sched_yield();
		if (try_sleep(group, 0) == -ETIMEDOUT)
			leaves += !CHECK_RESULT(OK | OR(EPERM),
						raw_leave(group, 0));
	}
	ANNOUNCE(finished);
	return NULL;
}

TEST(it_races_with_join_sleep_and_leave)
{
	struct group group = group_new(1, DYNAMIC);
	pthread_t thread = kbt_thread(come_and_go, &group);
	unsigned int dismissals = 0;

	kbt_pin(0);
	while (!OBSERVE(finished))
		dismissals += !CHECK_RESULT(OK | OR(EPERM),
					    raw_dismiss(&group, 0));
	kbt_thread_join(thread);
	CHECK_EQ(kbt_scaled(50000), dismissals + leaves);
	CHECK_EQ(KBARRIER_SLOT_FREE, slot_state(&group, 0));
}

#define RANKS 64

static void *join_all_and_exit(void *group)
{
	for (int rank = 0; rank < RANKS; rank++)
		CHECK_EQ(rank, raw_join(group, rank));
	return NULL;
}

/* The deaths go up the ranks and the dismissals down, until the two meet. */
TEST(it_races_with_the_exit_and_each_member_ends_one_way)
{
	struct group group = group_new(RANKS, SURVIVE);
	unsigned int deaths = 0;

	for (unsigned int round = kbt_scaled(300); round; round--) {
		pthread_t thread = kbt_thread(join_all_and_exit, &group);
		__u32 ends[RANKS];

		/* Start as the thread begins to exit, or to die. */
		while (slot_state(&group, 0) != KBARRIER_SLOT_DEAD &&
		       (round % 2 || !slot_state(&group, RANKS - 1)))
			sched_yield();
		for (int rank = RANKS - 1; rank >= 0; rank--) {
			bool died = CHECK_RESULT(OK | OR(EPERM),
						 raw_dismiss(&group, rank));

			ends[rank] = died ? KBARRIER_SLOT_DEAD :
					    KBARRIER_SLOT_FREE;
			deaths += died;
		}
		kbt_thread_join(thread);
		AWAIT(OBSERVE(group.head->header.alert) == deaths);
		for (int rank = 0; rank < RANKS; rank++) {
			CHECK_EQ(ends[rank], slot_state(&group, rank));
			slot_set_state(&group, rank, KBARRIER_SLOT_FREE);
		}
	}
	CHECK_EQ(deaths, group.head->header.deaths);
}

TEST_HARNESS_MAIN
