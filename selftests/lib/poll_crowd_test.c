// SPDX-License-Identifier: GPL-2.0
/* Descriptors for many members and many groups, and under edge triggering. */
#include <sys/epoll.h>

#include "../common/matrix.h"
#include "confine.h"
#include "group.h"

#define MEMBERS 300
#define GROUPS 100

static struct kbarrier *groups[GROUPS];
static struct kbarrier_member *members[MEMBERS];

static unsigned int threads(void)
{
	return kbt_count_entries("/proc/self/task");
}

static struct kbarrier_member *join_polling(struct kbarrier *group, int rank)
{
	struct kbarrier_member *me = join(group, rank);

	CHECK(kbarrier_member_fd(me) >= 0);
	return me;
}

static int outcome(struct kbarrier_member *me)
{
	AWAIT(readable(kbarrier_member_fd(me)));
	return kbarrier_test(me);
}

static void *nothing(void *arg)
{
	return arg;
}

/* A sanitizer starts a thread of its own along with the first. */
static unsigned int settled_threads(void)
{
	kbt_thread_join(kbt_thread(nothing, NULL));
	return threads();
}

MATRIX(many, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(many, members_share_a_thread)
{
	struct kbarrier *group = new_group(MEMBERS, &self->attr);
	unsigned int before = settled_threads();

	for (int rank = 0; rank < MEMBERS; rank++)
		members[rank] = join_polling(group, rank);
	ASSERT_GE(before + 1, threads());
	for (int rank = 0; rank < MEMBERS; rank++)
		ASSERT_EQ(0, kbarrier_arrive(members[rank]));
	for (int rank = 0; rank < MEMBERS; rank++)
		ASSERT_LE(0, outcome(members[rank]));
	for (int rank = 0; rank < MEMBERS; rank++)
		kbarrier_leave(members[rank]);
	AWAIT(threads() <= before);
}

static void poll_in_each(const struct kbarrier_attr *attr, unsigned int count)
{
	for (int i = 0; i < GROUPS; i++) {
		groups[i] = new_group(count, attr);
		members[i] = join_polling(groups[i], 0);
		CHECK_EQ(0, kbarrier_arrive(members[i]));
	}
}

TEST_F(many, groups_share_threads)
{
	uint64_t random = kbt_seed(0);
	unsigned int before = settled_threads(), order[GROUPS];

	poll_in_each(&self->attr, 2);
	if (deaths_wake_sleepers())
		ASSERT_GE(before + GROUPS / 10, threads());

	/* Groups go, in any order, while their helpers serve the rest. */
	kbt_shuffle(&random, order, GROUPS);
	for (int n = 0; n < GROUPS; n++) {
		unsigned int i = order[n];

		ASSERT_FALSE(readable(kbarrier_member_fd(members[i])));
		if (n % 10) {
			pass_once(1, groups[i]);
			ASSERT_EQ(0, outcome(members[i]));
		} else {
			kbt_kill(idle_member(groups[i], 1));
			ASSERT_EQ(-EOWNERDEAD, outcome(members[i]));
		}
		kbarrier_leave(members[i]);
	}
	AWAIT(threads() <= before);
}

/* The victim's own helpers are the first in line for news of its death. */
TEST_F(many, a_victim_polls_in_all_of_them)
{
	unsigned int *joined = kbt_shared(sizeof(*joined));
	pid_t pid;

	for (int i = 0; i < GROUPS; i++)
		groups[i] = new_group(2, &self->attr);
	pid = kbt_fork();
	if (!pid) {
		kbt_pin(0);
		for (int i = 0; i < GROUPS; i++)
			join_polling(groups[i], 1);
		ANNOUNCE(*joined);
		kbt_linger();
	}
	AWAIT(OBSERVE(*joined));
	for (int i = 0; i < GROUPS; i++) {
		members[i] = join_polling(groups[i], 0);
		ASSERT_EQ(0, kbarrier_arrive(members[i]));
	}
	kbt_sleep(50 * KBT_MS);
	kbt_kill(pid);
	for (int i = 0; i < GROUPS; i++)
		ASSERT_EQ(-EOWNERDEAD, outcome(members[i]));
}

static unsigned int stop;

static void take_a_moment(struct kbarrier_member *me, void *random)
{
	kbt_burn(kbt_below(random, 20 * KBT_US));
}

/* A leaver ends each episode, by an alert just before its release. */
static void *end_episodes(void *group)
{
	struct kbarrier_member *me = members[1];

	kbt_pin(1);
	while (!OBSERVE(stop)) {
		struct kbarrier_member *visitor = join(group, 2);

		if (kbarrier_arrive(me))
			break;
		kbt_burn(30 * KBT_US);
		kbarrier_leave(visitor);
		if (kbarrier_wait(me) < 0)
			break;
	}
	return NULL;
}

TEST_F(many, edges_are_never_lost)
{
	struct epoll_event event = { .events = EPOLLIN | EPOLLET };
	uint64_t random = kbt_seed(0);
	int epoll = epoll_create1(0), ret;
	struct kbarrier_member *me;
	struct kbarrier *group;
	pthread_t thread;

	self->attr.flags = KBARRIER_DYNAMIC;
	self->attr.completion = take_a_moment;
	self->attr.completion_arg = &random;
	group = new_group(3, &self->attr);
	me = join(group, 0);
	ASSERT_EQ(0, kbarrier_join_process(group, 1, &members[1]));
	ASSERT_EQ(0, epoll_ctl(epoll, EPOLL_CTL_ADD, kbarrier_member_fd(me),
			       &event));
	thread = kbt_thread(end_episodes, group);
	kbt_pin(0);

	for (unsigned int i = kbt_scaled(10000); i; i--) {
		ASSERT_EQ(0, kbarrier_arrive(me));
		while ((ret = kbarrier_test(me)) == -EAGAIN)
			ASSERT_EQ(1, epoll_wait(epoll, &event, 1,
						KBT_HANG_SECONDS * 1000));
		ASSERT_LE(0, ret);
	}
	ANNOUNCE(stop);
	kbarrier_abort(group);
	kbt_thread_join(thread);
}

TEST_HARNESS_MAIN
