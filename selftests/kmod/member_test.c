// SPDX-License-Identifier: GPL-2.0
/* Joining and leaving. */
#include "harness.h"

static __u32 ticket(const struct group *group, __u32 rank)
{
	return group->slots[rank].state >> KBARRIER_SLOT_TICKET_SHIFT;
}

static void *join_rank_1(void *arg)
{
	struct group *group = arg;

	CHECK_EQ(1, raw_join(group, 1));
	CHECK_EQ(getpid(), group->slots[1].pid);
	CHECK_EQ(gettid(), group->slots[1].tid);
	CHECK_EQ(getpid(), group_number(group, "members/1/pid"));
	CHECK_EQ(gettid(), group_number(group, "members/1/tid"));
	CHECK_EQ(KBARRIER_SLOT_JOINED, slot_state(group, 1));
	CHECK(ticket(group, 1));
	CHECK_EQ(1, group_describe(group->fd).joined);
	CHECK_EQ(0, raw_leave(group, 1));
	return NULL;
}

TEST(a_fixed_rank_is_joined_once)
{
	struct group group = group_new(2, 0);

	kbt_thread_join(kbt_thread(join_rank_1, &group));
	CHECK_EQ(KBARRIER_SLOT_LEFT, slot_state(&group, 1));
	CHECK_EQ(0, group_describe(group.fd).joined);
	CHECK_EQ(-EBUSY, raw_join(&group, 1));
	CHECK_EQ(0, group.slots[0].state);
}

TEST(a_dynamic_rank_is_joined_again_with_a_new_ticket)
{
	struct group group = group_new(1, DYNAMIC);
	__u32 first;

	CHECK_EQ(0, raw_join(&group, 0));
	first = ticket(&group, 0);
	CHECK_EQ(0, raw_leave(&group, 0));
	CHECK_EQ(-EPERM, raw_leave(&group, 0));
	CHECK_EQ(KBARRIER_SLOT_FREE, slot_state(&group, 0));

	CHECK_EQ(0, raw_join(&group, 0));
	CHECK(ticket(&group, 0) != first);
	slot_set_state(&group, 0, KBARRIER_SLOT_LEFT);
	CHECK_EQ(0, raw_leave(&group, 0));
	CHECK_EQ(KBARRIER_SLOT_FREE, slot_state(&group, 0));
}

TEST(leaving_spares_a_slot_with_another_ticket)
{
	struct group group = group_new(1, DYNAMIC);
	__u32 state;

	CHECK_EQ(0, raw_join(&group, 0));
	group.slots[0].state += 1U << KBARRIER_SLOT_TICKET_SHIFT;
	state = group.slots[0].state;
	CHECK_EQ(0, raw_leave(&group, 0));
	CHECK_EQ(state, group.slots[0].state);
}

TEST(a_rank_must_be_free_in_the_kernel_and_in_the_page)
{
	struct group group = group_new(5, 0);

	CHECK_EQ(0, raw_join(&group, 0));
	slot_set_state(&group, 0, KBARRIER_SLOT_FREE);
	slot_set_state(&group, 2, KBARRIER_SLOT_DEAD);
	CHECK_EQ(-EBUSY, raw_join(&group, 0));
	CHECK_EQ(-EBUSY, raw_join(&group, 2));

	CHECK_EQ(3, raw_join(&group, 3));
	CHECK_EQ(1, raw_join(&group, KBARRIER_RANK_ANY));
	CHECK_EQ(4, raw_join(&group, KBARRIER_RANK_ANY));
	CHECK_EQ(-EBUSY, raw_join(&group, KBARRIER_RANK_ANY));
	CHECK_EQ(4, group_describe(group.fd).joined);
}

#define RACERS 4
#define RACE_RANKS 128

static unsigned int winners[RACE_RANKS];

static void *race_to_join(void *arg)
{
	int rank;

	while ((rank = raw_join(arg, KBARRIER_RANK_ANY)) >= 0)
		BUMP(winners[rank]);
	CHECK_EQ(-EBUSY, rank);
	return NULL;
}

TEST(racing_threads_get_each_rank_once)
{
	struct group group = group_new(RACE_RANKS, 0);
	pthread_t threads[RACERS];

	for (int i = 0; i < RACERS; i++)
		threads[i] = kbt_thread(race_to_join, &group);
	for (int i = 0; i < RACERS; i++)
		kbt_thread_join(threads[i]);
	for (int rank = 0; rank < RACE_RANKS; rank++)
		CHECK_EQ(1, winners[rank]);
}

OPTIONAL(thorough);

/* Each group is closed in turn, so that its sysfs files do not pile up. */
static void fill_up(worker_fn join, worker_fn other_join)
{
	const int groups = KBARRIER_THREAD_RANKS_LIMIT / KBARRIER_COUNT_LIMIT;
	struct group group, extra = group_new(3, 0);
	int descriptors = kbt_count_entries("/proc/self/fd");
	struct worker worker;

	for (int i = 0; i < groups; i++) {
		if (i)
			group_close(&group);
		group = group_new(KBARRIER_COUNT_LIMIT, 0);
		for (int rank = 0; rank < KBARRIER_COUNT_LIMIT; rank++)
			CHECK_EQ(rank, join(&group, KBARRIER_RANK_ANY));
		CHECK_EQ(KBARRIER_COUNT_LIMIT, group_number(&group, "joined"));
	}
	CHECK_EQ(descriptors + 1, kbt_count_entries("/proc/self/fd"));
	CHECK_EQ(-EDQUOT, join(&extra, 0));
	CHECK_EQ(0, extra.slots[0].state);
	CHECK_EQ(0, raw_leave(&group, 7));
	CHECK_EQ(0, join(&extra, 0));

	/* A thread and its process are counted apart. */
	CHECK_EQ(1, other_join(&extra, 1));

	worker_start(&worker);
	CHECK_EQ(-EDQUOT, join(&extra, 2));
	CHECK_EQ(0, worker_call(&worker, raw_dismiss, &group, 8));
	CHECK_EQ(2, join(&extra, 2));
	worker_end(&worker);
}

TEST_F(thorough, one_thread_fills_groups_up_to_its_limit)
{
	fill_up(raw_join, raw_join_process);
}

TEST_F(thorough, one_process_fills_groups_up_to_its_limit)
{
	struct group extra = group_new(1, 0);
	struct worker worker;

	fill_up(raw_join_process, raw_join);
	worker_start(&worker);
	CHECK_EQ(-EDQUOT, worker_call(&worker, raw_join_process, &extra, 0));
	worker_end(&worker);
}

/* That many sysfs directories take too long under KASAN and emulation. */
MAIN_WITH(thorough, kbt_scaled(100) >= 20)
