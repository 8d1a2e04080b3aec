// SPDX-License-Identifier: GPL-2.0
/* Poll descriptors. */
#include <poll.h>
#include <sys/epoll.h>

#include "harness.h"

static int readable(int fd)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN | POLLOUT };
	int ready = poll(&entry, 1, 0);

	CHECK_EQ(ready ? POLLIN : 0, entry.revents);
	return ready;
}

static void arm(const struct group *group, __u32 rank, __u32 target)
{
	group->slots[rank].poll_target = target;
	group->slots[rank].poll_armed = 1;
}

TEST(readable_exactly_while_ready)
{
	struct group group = group_new(2, 0);
	int fd = raw_poll_fd(&group, 1);

	group.head->root.flag.value = UINT32_MAX;
	arm(&group, 0, UINT32_MAX);
	CHECK(!readable(fd));
	arm(&group, 1, 1);
	CHECK(!readable(fd));
	group.head->root.flag.value = 1;
	CHECK(readable(fd));
	CHECK(readable(fd));

	arm(&group, 1, 2);
	CHECK(!readable(fd));
	group.head->header.alert = 1;
	CHECK(readable(fd));
	group.slots[1].poll_alert = 1;
	CHECK(!readable(fd));

	group.slots[1].poll_armed = 0;
	group.head->header.cause = KBARRIER_CAUSE_ABORTED;
	CHECK(readable(fd));
	/* It keeps the pages when the group has gone. */
	group_close(&group);
	CHECK(readable(fd));
}

/* epoll looks at a descriptor again only when it has been woken. */
FIXTURE(epoll) {
	struct group group;
	int fd;
};

FIXTURE_SETUP(epoll)
{
	self->group = group_new(3, SURVIVE);
	self->fd = epoll_create1(0);
	for (int rank = 0; rank < 2; rank++) {
		struct epoll_event event = { EPOLLIN, { .u32 = rank } };

		CHECK_EQ(0, epoll_ctl(self->fd, EPOLL_CTL_ADD,
				      raw_poll_fd(&self->group, rank), &event));
	}
	arm(&self->group, 1, 1);
}

/* Only the rank that is armed may show. */
FIXTURE_TEARDOWN(epoll)
{
	struct epoll_event events[2];

	CHECK_EQ(1, epoll_wait(self->fd, events, 2, KBT_HANG_SECONDS * 1000));
	CHECK_EQ(1, events[0].data.u32);
}

TEST_F(epoll, woken_by_the_root_gate_alone)
{
	struct epoll_event event;

	self->group.head->root.flag.value = 1;
	CHECK_EQ(0, raw_wake(&self->group, ROOT_VALUE));
	CHECK_EQ(0, epoll_wait(self->fd, &event, 1, 0));
	CHECK_EQ(0, raw_wake(&self->group, ROOT_GATE));
}

TEST_F(epoll, woken_by_waking_all)
{
	self->group.head->header.alert = 1;
	CHECK_EQ(0, raw_wake(&self->group, KBARRIER_WAKE_ALL));
}

TEST_F(epoll, woken_by_a_death)
{
	kbt_kill(spawn_member(&self->group, 2));
}

static void *signal_each_target(void *arg)
{
	const struct group *group = arg;

	for (__u32 episode = 1; episode <= kbt_scaled(2000); episode++) {
		while (OBSERVE(group->slots[0].poll_target) != episode)
			sched_yield();
		ANNOUNCE(group->head->root.flag.value);
		CHECK_EQ(0, raw_wake(group, ROOT_GATE));
	}
	return NULL;
}

TEST(no_wake_up_is_lost)
{
	struct group group = group_new(1, 0);
	struct pollfd entry = { raw_poll_fd(&group, 0), POLLIN };
	pthread_t thread;

	arm(&group, 0, 0);
	thread = kbt_thread(signal_each_target, &group);
	for (unsigned int i = kbt_scaled(2000); i; i--) {
		ANNOUNCE(group.slots[0].poll_target);
		CHECK_EQ(1, poll(&entry, 1, -1));
	}
	kbt_thread_join(thread);
}

/* Its descriptor stays readable throughout, and nobody reads it. */
TEST(each_wake_is_an_edge)
{
	struct epoll_event event = { EPOLLIN | EPOLLET };
	struct group group = group_new(2, SURVIVE);
	int fd = epoll_create1(0);

	CHECK_EQ(0,
		 epoll_ctl(fd, EPOLL_CTL_ADD, raw_poll_fd(&group, 0), &event));
	arm(&group, 0, 0);
	for (int i = 0; i < 3; i++) {
		CHECK_EQ(0, epoll_wait(fd, &event, 1, 0));
		if (i == 2)
			kbt_kill(spawn_member(&group, 1));
		else
			raw_wake(&group, i ? KBARRIER_WAKE_ALL : ROOT_GATE);
		CHECK_EQ(1, epoll_wait(fd, &event, 1, 0));
	}
}

TEST(no_edge_is_lost)
{
	struct epoll_event event = { EPOLLIN | EPOLLET };
	struct group group = group_new(1, 0);
	int fd = epoll_create1(0);
	pthread_t thread;

	CHECK_EQ(0,
		 epoll_ctl(fd, EPOLL_CTL_ADD, raw_poll_fd(&group, 0), &event));
	arm(&group, 0, 0);
	thread = kbt_thread(signal_each_target, &group);
	for (unsigned int i = kbt_scaled(2000); i; i--) {
		ANNOUNCE(group.slots[0].poll_target);
		while (!kbarrier_poll_ready(group.head, group.slots))
			CHECK_EQ(1, epoll_wait(fd, &event, 1,
					       KBT_HANG_SECONDS * 1000));
	}
	kbt_thread_join(thread);
}

TEST_HARNESS_MAIN
