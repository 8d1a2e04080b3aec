// SPDX-License-Identifier: GPL-2.0
/* Which node the areas of a NUMA group are on. */
#include <sys/mman.h>
#include <sys/syscall.h>

#include <linux/mempolicy.h>

#include "harness.h"

static cpu_set_t allowed;
static int nodes[2];

static int page_node(const struct group *group, __u32 area)
{
	__u32 offset = kbarrier_area(&group->info.shape, &group->layout, area);
	int node = -1;

	CHECK_EQ(0, syscall(SYS_get_mempolicy, &node, NULL, 0,
			    (char *)group->head + offset,
			    MPOL_F_NODE | MPOL_F_ADDR));
	return node;
}

/* Moves the caller to the first or the last CPU, and returns its node. */
static int move(bool last)
{
	unsigned int cpu, node;

	CHECK_EQ(0, sched_setaffinity(0, sizeof(allowed), &allowed));
	kbt_pin(last ? kbt_cpus() - 1 : 0);
	CHECK_EQ(0, getcpu(&cpu, &node));
	return node;
}

static struct group ring_new(void)
{
	return group_attach(
		raw_create(2, KBARRIER_ALG_RING, KBARRIER_GROUP_NUMA, NULL));
}

static void join_and_check(const struct group *ring)
{
	for (int i = 0; i < 2; i++) {
		move(i);
		CHECK_EQ(i, raw_join(ring, i));
		move(!i);
		CHECK_EQ(nodes[i], page_node(ring, i));
	}
}

FIXTURE(guest) {
	char unused;
};

FIXTURE_SETUP(guest)
{
	CHECK_EQ(0, sched_getaffinity(0, sizeof(allowed), &allowed));
	nodes[1] = move(true);
	nodes[0] = move(false);
	if (nodes[0] == nodes[1])
		SKIP(return, "needs two NUMA nodes");
}

FIXTURE_TEARDOWN(guest)
{
}

TEST_F(guest, a_ranks_area_is_on_the_node_that_it_joins_from)
{
	struct group ring = ring_new();

	join_and_check(&ring);
}

TEST_F(guest, any_other_is_on_the_node_that_first_needs_it)
{
	struct group tree = group_attach(raw_create(8, KBARRIER_ALG_COMBINING,
						    KBARRIER_GROUP_NUMA, NULL));

	for (int i = 0; i < 2; i++) {
		__u32 area = kbarrier_area(&tree.info.shape, &tree.layout, i);

		move(i);
		CHECK_EQ(i, raw_join(&tree, i));
		CHECK_EQ(-ETIMEDOUT, raw_sleep(&tree, i, area, 0));
		CHECK_EQ(nodes[i], page_node(&tree, 2 + i)); /* by a fault */
		move(!i);
		CHECK_EQ(nodes[i], page_node(&tree, i)); /* by the sleep */
	}
}

TEST_F(guest, locking_future_mappings_places_no_area)
{
	struct group ring;

	CHECK_EQ(0, mlockall(MCL_FUTURE));
	ring = ring_new();
	join_and_check(&ring);
}

TEST_F(guest, nor_does_locking_or_populating_a_mapping)
{
	struct group ring = ring_new();

	CHECK_EQ(0, mlock(ring.head, ring.info.size));
	CHECK_EQ(0, mlockall(MCL_CURRENT));
	CHECK_EQ(0, munlockall());
	CHECK_EQ(0, mlockall(MCL_CURRENT));
	CHECK(mmap(NULL, ring.info.size, PROT_READ, MAP_SHARED | MAP_POPULATE,
		   ring.fd, 0) != MAP_FAILED);
	join_and_check(&ring);
}

TEST_F(guest, nor_does_a_child_that_locks_its_copy)
{
	struct group ring = ring_new();
	pid_t child = kbt_fork();

	if (!child) {
		CHECK_EQ(0, mlockall(MCL_CURRENT));
		_exit(0);
	}
	kbt_reap(child);
	join_and_check(&ring);
}

/* The library's group, through a mapping of the test's own. */
static struct group view_of(struct kbarrier *group)
{
	int fd = kbarrier_group_fd(group);
	struct group view = {};
	struct kbarrier_header header;

	if (pread(fd, &header, sizeof(header), 0) < 0)
		return group_attach(fd);
	view.info.shape = header.shape;
	kbarrier_layout_init(&view.layout, &header.shape);
	view.head = mmap(NULL, view.layout.size, PROT_READ, MAP_SHARED, fd, 0);
	CHECK(view.head != MAP_FAILED);
	return view;
}

static void check_library(unsigned int backend)
{
	struct kbarrier_attr attr = KBARRIER_ATTR_INIT;
	struct kbarrier_member *me;
	struct kbarrier *group;
	struct group view;

	attr.algorithm = KBARRIER_RING;
	attr.backend = backend;
	CHECK_EQ(0, sched_setaffinity(0, sizeof(allowed), &allowed));
	CHECK_EQ(0, mlockall(MCL_FUTURE));
	CHECK_EQ(0, kbarrier_create(2, &attr, &group));
	for (int i = 0; i < 2; i++) {
		move(i);
		CHECK_EQ(0, kbarrier_join(group, i, &me));
	}
	CHECK_EQ(0, munlockall());
	view = view_of(group);
	CHECK(view.info.shape.flags & KBARRIER_GROUP_NUMA);
	for (int i = 0; i < 2; i++)
		CHECK_EQ(nodes[i], page_node(&view, i));
}

TEST_F(guest, the_library_keeps_to_that_on_the_module)
{
	check_library(KBARRIER_BACKEND_KERNEL);
}

TEST_F(guest, the_library_keeps_to_that_on_futexes)
{
	check_library(KBARRIER_BACKEND_FUTEX);
}

MAIN_WITH(guest, in_guest())
