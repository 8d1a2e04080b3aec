// SPDX-License-Identifier: GPL-2.0
/*
 * Each allocation of each call fails in turn. The call must then succeed, or
 * give ENOMEM and change nothing; kmemleak looks for what it left behind.
 * Without fault injection in the kernel, each call just runs once.
 */
#include "harness.h"

#define FAIL_NTH "/proc/thread-self/fail-nth"
#define DEBUGFS "/sys/kernel/debug"

static int device, injector = -1;
static struct group group;

static void make_group(void)
{
	group = group_attach(
		raw_create(2, KBARRIER_ALG_RING, KBARRIER_GROUP_NUMA, "old"));
}

FIXTURE(failing) {
	char unused;
};

FIXTURE_SETUP(failing)
{
	device = open(KBARRIER_DEVICE, O_RDWR);
	make_group();
	if (!in_guest() || access(FAIL_NTH, F_OK))
		return;
	file_write(DEBUGFS "/failslab/ignore-gfp-wait", "N");
	file_write(DEBUGFS "/fail_page_alloc/ignore-gfp-wait", "N");
	file_write(DEBUGFS "/fail_page_alloc/min-order", "0");
	injector = open(FAIL_NTH, O_RDWR);
	CHECK(injector >= 0);
}

FIXTURE_TEARDOWN(failing)
{
	group_close(&group);
	CHECK_EQ(-ENOENT, raw_open("old"));
}

/* Makes the call with its @nth allocation failing, if it has that many. */
static int inject(int nth, bool *injected, int fd, unsigned long request,
		  const void *arg)
{
	char text[16];
	int result;

	*injected = false;
	if (injector < 0)
		return raw_ioctl(fd, request, arg);
	CHECK(pwrite(injector, text, sprintf(text, "%d", nth), 0) > 0);
	result = raw_ioctl(fd, request, arg);
	CHECK(pread(injector, text, sizeof(text), 0) > 0);
	CHECK_EQ(1, pwrite(injector, "0", 1, 0));
	*injected = text[0] == '0';
	return result;
}

/* A figure that changes if a failed call leaves anything that shows. */
static long long fingerprint(void)
{
	int lowest_free_fd = dup(device);

	close(lowest_free_fd);
	return lowest_free_fd + stat_number("groups_active") +
	       kbt_count_entries(SYSFS "/groups") +
	       kbt_count_entries(group_path(&group, "members")) +
	       group_describe(group.fd).joined + group.slots[0].state;
}

/* The call has at least @allocations. @undo gets each result that is good. */
static void fail_each(int allocations, int fd, unsigned long request,
		      const void *arg, void (*undo)(int result))
{
	bool injected = true;
	int refusals = 0;

	for (int nth = 1; injected; nth++) {
		long long before = fingerprint();
		int result = inject(nth, &injected, fd, request, arg);

		kbt_context("allocation %d", nth);
		if (result == -ENOMEM && injected) {
			CHECK_EQ(before, fingerprint());
			refusals++;
		} else {
			undo(result);
		}
		/* A rank keeps its page and directory, so start afresh. */
		if (request == KBARRIER_IOC_JOIN ||
		    request == KBARRIER_IOC_JOIN_PROCESS) {
			group_close(&group);
			make_group();
			fd = group.fd;
		}
	}
	if (injector >= 0 && refusals < allocations)
		FAIL("only %d allocations failed", refusals);
}

static void close_result(int fd)
{
	CHECK_EQ(0, close(fd));
}

/* A new user makes the kernel allocate the record of its limits too. */
TEST_F(failing, create)
{
	struct kbarrier_create_args args = { { 40, KBARRIER_ALG_MCS }, "new" };

	if (in_guest())
		become(USER_A);
	fail_each(20, device, KBARRIER_IOC_CREATE, &args, close_result);
	if (in_guest())
		become(0);
}

TEST_F(failing, open)
{
	struct kbarrier_open_args args = { "old" };

	fail_each(1, device, KBARRIER_IOC_OPEN, &args, close_result);
}

TEST_F(failing, poll_fd)
{
	struct kbarrier_rank_args args = {};

	fail_each(2, group.fd, KBARRIER_IOC_POLL_FD, &args, close_result);
}

static void leave_result(int rank)
{
	CHECK_EQ(0, rank);
	CHECK_EQ(0, raw_leave(&group, 0));
}

TEST_F(failing, join)
{
	struct kbarrier_rank_args args = {};

	fail_each(10, group.fd, KBARRIER_IOC_JOIN, &args, leave_result);
}

TEST_F(failing, join_process)
{
	struct kbarrier_rank_args args = {};

	fail_each(10, group.fd, KBARRIER_IOC_JOIN_PROCESS, &args, leave_result);
}

TEST_F(failing, dismiss_needs_no_memory)
{
	struct kbarrier_rank_args args = {};
	struct worker owner;
	bool injected;

	worker_start(&owner);
	CHECK_EQ(0, worker_call(&owner, raw_join, &group, 0));
	CHECK_EQ(0,
		 inject(1, &injected, group.fd, KBARRIER_IOC_DISMISS, &args));
	CHECK(!injected);
	worker_end(&owner);
}

static void expect_timeout(int result)
{
	CHECK_EQ(-ETIMEDOUT, result);
}

TEST_F(failing, sleep_on_a_new_page)
{
	struct kbarrier_sleep_args args = { .offset = group.info.size - 4 };

	CHECK_EQ(0, raw_join(&group, 0));
	fail_each(1, group.fd, KBARRIER_IOC_SLEEP, &args, expect_timeout);
}

TEST_HARNESS_MAIN
