// SPDX-License-Identifier: GPL-2.0
/* A member's descriptor, for poll and epoll. */
#include <poll.h>
#include <sys/epoll.h>
#include <sys/resource.h>

#include "../common/matrix.h"
#include "workers.h"
#include "group.h"
#include "trial.h"
#include "lockstep.h"

#define HANG_MS (KBT_HANG_SECONDS * 1000)

/* Blocks, so that it depends on a wake-up and not only on readiness. */
static void await_readable(int fd)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN };

	CHECK_EQ(1, TEMP_FAILURE_RETRY(poll(&entry, 1, HANG_MS)));
	CHECK_EQ(POLLIN, entry.revents);
}

static int finish_by_poll(struct kbarrier_member *me)
{
	int ret;

	do {
		await_readable(kbarrier_member_fd(me));
		ret = kbarrier_test(me);
	} while (ret == -EAGAIN);
	return ret;
}

static void watch(int epoll, struct kbarrier_member *me, uint32_t trigger)
{
	struct epoll_event event = { EPOLLIN | trigger, { .ptr = me } };

	CHECK_EQ(0, epoll_ctl(epoll, EPOLL_CTL_ADD, kbarrier_member_fd(me),
			      &event));
}

/* The member that the next event is about, or NULL after @ms. */
static struct kbarrier_member *next_event(int epoll, int ms)
{
	struct epoll_event event = {};

	CHECK(TEMP_FAILURE_RETRY(epoll_wait(epoll, &event, 1, ms)) >= 0);
	return event.data.ptr;
}

MATRIX(in_turns, KBT_SPLIT, KBT_DEFAULT);

static void check_readiness(struct kbarrier *group)
{
	struct kbarrier_member *me;
	struct lockstep lockstep;
	int fd;

	start_at(group, -3);
	lockstep = lockstep_join(group, -1);
	me = lockstep.members[2];
	fd = kbarrier_member_fd(me);
	CHECK_EQ(fd, kbarrier_member_fd(me));

	/* The member that polls is early in some episodes, and last in one. */
	for (int late = 0; late < 5; late++) {
		CHECK(!readable(fd));
		lockstep_stall(&lockstep, late);
		CHECK(!readable(fd));
		CHECK_EQ(0, kbarrier_arrive(lockstep.members[late]));
		await_readable(fd);
		CHECK(readable(fd));
		CHECK_EQ(1, lockstep_pass(&lockstep));
	}
	lockstep_finish(&lockstep);
}

TEST_F(in_turns, readable_from_completion_until_finished)
{
	check_readiness(new_group(5, &self->attr));
}

TEST_F(in_turns, asked_for_after_arriving)
{
	struct lockstep lockstep = lockstep_join(new_group(3, &self->attr), -1);

	lockstep_stall(&lockstep, 2);
	ASSERT_FALSE(readable(kbarrier_member_fd(lockstep.members[0])));
	ASSERT_EQ(0, kbarrier_arrive(lockstep.members[2]));
	for (int rank = 0; rank < 3; rank++)
		ASSERT_LE(0, finish_by_poll(lockstep.members[rank]));
}

TEST_F(in_turns, epoll_level_and_edge)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);
	struct kbarrier_member *me = lockstep.members[0];
	int level = epoll_create1(EPOLL_CLOEXEC);
	int edge = epoll_create1(EPOLL_CLOEXEC);

	watch(level, me, 0);
	watch(edge, me, EPOLLET);
	for (int episode = 0; episode < 6; episode++) {
		ASSERT_EQ(0, kbarrier_arrive(lockstep.members[episode % 2]));
		ASSERT_NULL(next_event(level, 0));
		ASSERT_NULL(next_event(edge, 0));
		ASSERT_EQ(0, kbarrier_arrive(lockstep.members[!(episode % 2)]));
		ASSERT_EQ(me, next_event(edge, HANG_MS));
		ASSERT_EQ(me, next_event(level, HANG_MS));
		ASSERT_EQ(me, next_event(level, 0));
		ASSERT_EQ(1, lockstep_pass(&lockstep));
	}
}

TEST_F(in_turns, abort_and_departure)
{
	for (int aborts = 0; aborts < 2; aborts++) {
		struct lockstep lockstep;
		int epoll = epoll_create1(EPOLL_CLOEXEC);
		struct kbarrier_member *me;

		lockstep = lockstep_join(new_group(2, &self->attr), -1);
		me = lockstep.members[0];
		watch(epoll, me, EPOLLET);
		ASSERT_EQ(0, kbarrier_arrive(me));
		ASSERT_NULL(next_event(epoll, 0));
		if (aborts)
			CHECK_EQ(0, kbarrier_abort(lockstep.group));
		else
			lockstep_leave(&lockstep, 1);
		ASSERT_EQ(me, next_event(epoll, HANG_MS));
		ASSERT_EQ(aborts ? -ECANCELED : -EPIPE, kbarrier_test(me));
		ASSERT_TRUE(readable(kbarrier_member_fd(me)));
		lockstep_finish(&lockstep);
	}
}

/* Nobody is in a wait that could notice it. */
static struct kbarrier_member *poll_for_a_death(struct kbarrier *group)
{
	struct kbarrier_member *me = join(group, 0);
	pid_t pid = idle_member(group, 1);

	CHECK_EQ(0, kbarrier_arrive(me));
	CHECK(!readable(kbarrier_member_fd(me)));
	kbt_kill(pid);
	CHECK_EQ(-EOWNERDEAD, finish_by_poll(me));
	check_culprit(me, 1, pid);
	return me;
}

TEST_F(in_turns, death)
{
	poll_for_a_death(new_group(2, &self->attr));
}

MATRIX(running, KBT_SPLIT, KBT_POLICIES);

/* Even ranks poll, and odd ranks block. */
static int mixed_wait(void *me)
{
	if (kbarrier_rank(me) % 2)
		return pass(me);
	CHECK_EQ(0, kbarrier_arrive(me));
	return finish_by_poll(me);
}

TEST_F(running, mixed_with_blocking_members)
{
	self->attr.fanin = 2;
	try_group(new_group(affordable(5, &self->attr), &self->attr),
		  TRIAL_DELAYS, mixed_wait);
	try_group(new_group(2, &self->attr), TRIAL_PROCESSES | TRIAL_STORM,
		  mixed_wait);
}

MATRIX(automatic, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(automatic, dynamic_groups)
{
	struct lockstep lockstep;

	self->attr.flags = KBARRIER_DYNAMIC;
	check_readiness(new_group(5, &self->attr));

	lockstep = lockstep_join(new_group(2, &self->attr), -1);
	lockstep_stall(&lockstep, 1);
	ASSERT_FALSE(readable(kbarrier_member_fd(lockstep.members[0])));
	lockstep_leave(&lockstep, 1);
	ASSERT_EQ(KBARRIER_SERIAL, finish_by_poll(lockstep.members[0]));
}

TEST_F(automatic, a_death_that_is_survived)
{
	struct kbarrier_member *me;

	self->attr.flags = KBARRIER_DYNAMIC | KBARRIER_SURVIVE;
	me = poll_for_a_death(new_group(2, &self->attr));
	ASSERT_EQ(KBARRIER_SERIAL, finish_by_poll(me));
	ASSERT_FALSE(readable(kbarrier_member_fd(me)));
}

#define MAX_GROUPS 1000
#define EPISODES 3

struct loop {
	unsigned int nr_groups;
	struct kbarrier *groups[MAX_GROUPS];
	struct kbarrier_member *members[MAX_GROUPS];
};

/* The other member of each group blocks, on one group after another. */
static void be_the_peers(unsigned int rank, void *arg)
{
	struct loop *loop = arg;

	for (unsigned int i = 0; i < loop->nr_groups; i++)
		loop->members[i] = join(loop->groups[i], rank);
	for (unsigned int i = 0; i < EPISODES * loop->nr_groups; i++)
		pass(loop->members[i % loop->nr_groups]);
	for (unsigned int i = 0; i < loop->nr_groups; i++)
		kbarrier_leave(loop->members[i]);
}

static void drive(int epoll, unsigned int nr_groups)
{
	while (nr_groups) {
		struct kbarrier_member *me = next_event(epoll, HANG_MS);
		int ret;

		CHECK(me);
		ret = kbarrier_test(me);
		if (ret == -EAGAIN)
			continue;
		CHECK(ret >= 0);
		if (kbarrier_episode(me) < EPISODES) {
			CHECK_EQ(0, kbarrier_arrive(me));
			continue;
		}
		CHECK_EQ(0, epoll_ctl(epoll, EPOLL_CTL_DEL,
				      kbarrier_member_fd(me), NULL));
		kbarrier_leave(me);
		nr_groups--;
	}
}

TEST_F(automatic, one_thread_drives_many_groups)
{
	bool on_module = self->attr.backend == KBARRIER_BACKEND_KERNEL;
	struct loop loop = { .nr_groups = MAX_GROUPS };
	int epoll = epoll_create1(EPOLL_CLOEXEC);
	unsigned int threads;
	struct rlimit limit;
	struct workers *peers;

	/* Too many as helper threads in a sanitizer, or on the debug kernel. */
	if (kbt_scaled(100) < (on_module ? 10 : 100))
		loop.nr_groups = kbt_scaled(MAX_GROUPS);
	ASSERT_EQ(0, getrlimit(RLIMIT_NOFILE, &limit));
	limit.rlim_cur = limit.rlim_max;
	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &limit));

	for (unsigned int i = 0; i < loop.nr_groups; i++)
		loop.groups[i] = new_group(2, &self->attr);
	peers = workers_start(1, 2, true, be_the_peers, &loop);

	threads = kbt_count_entries("/proc/self/task");
	for (unsigned int i = 0; i < loop.nr_groups; i++) {
		struct kbarrier_member *me = join(loop.groups[i], 0);

		watch(epoll, me, i % 2 ? EPOLLET : 0);
		ASSERT_EQ(0, kbarrier_arrive(me));
	}
	if (on_module)
		ASSERT_EQ(threads, kbt_count_entries("/proc/self/task"));
	drive(epoll, loop.nr_groups);
	workers_finish(peers);
}

TEST_HARNESS_MAIN
