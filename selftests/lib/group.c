// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <poll.h>
#include <sys/mman.h>

#include "../common/clock.h"
#include "../common/task.h"
#include "group.h"
#include "state/group.h"

struct kbarrier *new_group(unsigned int count, const struct kbarrier_attr *attr)
{
	struct kbarrier *group;

	CHECK_EQ(0, kbarrier_create(count, attr, &group));
	if (attr && attr->backend && attr->backend != KBARRIER_BACKEND_AUTO)
		CHECK_EQ(attr->backend, describe(group).backend);
	return group;
}

struct kbarrier_info describe(struct kbarrier *group)
{
	struct kbarrier_info info;

	CHECK_EQ(0, kbarrier_describe(group, &info));
	return info;
}

struct kbarrier_member *join(struct kbarrier *group, int rank)
{
	struct kbarrier_member *me;

	CHECK_EQ(0, kbarrier_join(group, rank, &me));
	if (rank != KBARRIER_ANY_RANK)
		CHECK_EQ(rank, kbarrier_rank(me));
	return me;
}

int pass(struct kbarrier_member *me)
{
	int ret = kbarrier_wait(me);

	if (ret != 0 && ret != KBARRIER_SERIAL)
		FAIL("the wait of rank %d gave %d", kbarrier_rank(me), ret);
	return ret;
}

int wait_for(struct kbarrier_member *me, uint64_t ns)
{
	struct timespec deadline = kbt_after(ns);

	return kbarrier_timedwait(me, &deadline);
}

int try_wait(struct kbarrier_member *me)
{
	static const struct timespec boot;

	return kbarrier_timedwait(me, &boot);
}

int poll_wait(struct kbarrier_member *me)
{
	int ret;

	AWAIT((ret = try_wait(me)) != -ETIMEDOUT);
	return ret;
}

void pass_once(unsigned int rank, void *group)
{
	struct kbarrier_member *me = join(group, rank);

	pass(me);
	kbarrier_leave(me);
}

pid_t idle_member(struct kbarrier *group, int rank)
{
	unsigned int *joined = kbt_shared(sizeof(*joined));
	pid_t pid = kbt_fork();

	if (!pid) {
		join(group, rank);
		ANNOUNCE(*joined);
		kbt_linger();
	}
	AWAIT(OBSERVE(*joined));
	kbt_unshare(joined, sizeof(*joined));
	return pid;
}

struct place {
	struct kbarrier *group;
	int rank;
};

static void *join_and_end(void *arg)
{
	struct place *place = arg;

	return join(place->group, place->rank);
}

void die_in_a_thread(struct kbarrier *group, int rank)
{
	struct place place = { group, rank };

	kbarrier_leave(kbt_thread_join(kbt_thread(join_and_end, &place)));
}

int give(struct kbarrier_member *me, int64_t number)
{
	return kbarrier_contribute(me, KBARRIER_SUM_I64,
				   (union kbarrier_value){ .i64 = number });
}

void empty_completion(struct kbarrier_member *me, void *arg)
{
}

void await_missing(struct kbarrier_member *me, int count)
{
	AWAIT(kbarrier_missing(me, NULL, 0) == count);
}

bool readable(int fd)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN };

	CHECK(fd >= 0 && poll(&entry, 1, 0) >= 0);
	CHECK_EQ(0, entry.revents & ~POLLIN);
	return entry.revents;
}

void check_culprit(struct kbarrier_member *me, int rank, int pid)
{
	int culprit_pid = -1;

	CHECK_EQ(rank, kbarrier_culprit(me, &culprit_pid));
	CHECK_EQ(pid, culprit_pid);
	CHECK_EQ(rank, kbarrier_culprit(me, NULL));
}

unsigned int affordable(unsigned int count, const struct kbarrier_attr *attr)
{
	unsigned int cpus = kbt_cpus() < 2 ? 2 : kbt_cpus();

	return attr->wait == KBARRIER_WAIT_SPIN && count > cpus ? cpus : count;
}

struct pages map_pages(struct kbarrier *group)
{
	unsigned int size = describe(group).memory;
	struct pages pages;
	void *base;

	base = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED,
		    kbarrier_group_fd(group), 0);
	CHECK(base != MAP_FAILED);
	pages.head = base;
	CHECK_EQ(KBARRIER_MAGIC, pages.head->header.magic);
	CHECK(kbarrier_shape_valid(&pages.head->header.shape));
	kbarrier_layout_init(&pages.layout, &pages.head->header.shape);
	CHECK_EQ(size, pages.layout.size);
	pages.slots = base + pages.layout.slots;
	return pages;
}

struct pages view_pages(struct kbarrier *group)
{
	return (struct pages){ group->head, group->slots, group->layout };
}

void unmap_pages(struct pages *pages)
{
	kbt_unshare(pages->head, pages->layout.size);
}

static void start_area_at(struct pages *pages, uint32_t index, uint32_t start)
{
	const struct kbarrier_shape *shape = &pages->head->header.shape;
	uint32_t offset = kbarrier_area(shape, &pages->layout, index);
	uint32_t end = kbarrier_area(shape, &pages->layout, index + 1);
	struct kbarrier_flag *flag;

	/* Only the first block of a combining node holds flags. */
	if (shape->algorithm == KBARRIER_ALG_COMBINING)
		end = offset + KBARRIER_BLOCK;
	for (; offset < end; offset += sizeof(*flag)) {
		flag = (void *)pages->head + offset;
		flag->value = start;
	}
}

void start_at(struct kbarrier *group, uint32_t start)
{
	struct pages pages = map_pages(group);
	const struct kbarrier_shape *shape = &pages.head->header.shape;

	for (uint32_t rank = 0; rank < shape->count; rank++)
		pages.slots[rank].entered = start;
	for (uint32_t area = 0; area < pages.layout.nr_areas; area++)
		start_area_at(&pages, area, start);

	pages.head->root.flag.value = start;
	if (shape->algorithm == KBARRIER_ALG_COUNTER)
		pages.head->root.flag.value *= shape->count;
	if (shape->flags & KBARRIER_GROUP_DYNAMIC)
		pages.head->tally.roll = (uint64_t)start << 32;
	unmap_pages(&pages);
}
