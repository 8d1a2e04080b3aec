// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "files.h"
#include "raw.h"

int raw_ioctl(int fd, unsigned long request, const void *arg)
{
	int result = ioctl(fd, request, arg);

	return result < 0 ? -errno : result;
}

int device_ioctl(unsigned long request, const void *arg)
{
	int device = open(KBARRIER_DEVICE, O_RDWR | O_CLOEXEC);
	int result;

	if (device < 0)
		FAIL("cannot open %s: is the module loaded?", KBARRIER_DEVICE);
	result = raw_ioctl(device, request, arg);
	close(device);
	return result;
}

int raw_create(__u32 count, __u32 algorithm, __u32 flags, const char *name)
{
	struct kbarrier_create_args args = {
		.shape.count = count,
		.shape.algorithm = algorithm,
		.shape.flags = flags,
	};

	if (name)
		memcpy(args.name, name, strnlen(name, sizeof(args.name)));
	return device_ioctl(KBARRIER_IOC_CREATE, &args);
}

int raw_open(const char *name)
{
	struct kbarrier_open_args args = {};

	memcpy(args.name, name, strnlen(name, sizeof(args.name)));
	return device_ioctl(KBARRIER_IOC_OPEN, &args);
}

struct kbarrier_describe_args group_describe(int fd)
{
	struct kbarrier_describe_args info;

	memset(&info, 0xa5, sizeof(info));
	CHECK_EQ(0, raw_ioctl(fd, KBARRIER_IOC_DESCRIBE, &info));
	return info;
}

struct group group_attach(int fd)
{
	struct group group = { .fd = fd };

	if (fd < 0)
		FAIL("no group: %s", strerror(-fd));
	group.info = group_describe(fd);
	CHECK(kbarrier_shape_valid(&group.info.shape));
	kbarrier_layout_init(&group.layout, &group.info.shape);
	CHECK_EQ(group.layout.size, group.info.size);
	group.head = mmap(NULL, group.info.size, PROT_READ | PROT_WRITE,
			  MAP_SHARED, fd, 0);
	CHECK(group.head != MAP_FAILED);
	group.slots = (void *)group.head + group.layout.slots;
	return group;
}

struct group group_new(__u32 count, __u32 flags)
{
	return group_attach(
		raw_create(count, KBARRIER_ALG_CENTRAL, flags, NULL));
}

void group_unmap(const struct group *group)
{
	CHECK_EQ(0, munmap(group->head, group->info.size));
}

void group_close(const struct group *group)
{
	group_unmap(group);
	CHECK_EQ(0, close(group->fd));
}

static int rank_ioctl(const struct group *group, unsigned long request,
		      __u32 rank)
{
	struct kbarrier_rank_args args = { .rank = rank };

	return raw_ioctl(group->fd, request, &args);
}

int raw_join(const struct group *group, __u32 rank)
{
	return rank_ioctl(group, KBARRIER_IOC_JOIN, rank);
}

int raw_join_process(const struct group *group, __u32 rank)
{
	return rank_ioctl(group, KBARRIER_IOC_JOIN_PROCESS, rank);
}

int raw_leave(const struct group *group, __u32 rank)
{
	return rank_ioctl(group, KBARRIER_IOC_LEAVE, rank);
}

int raw_dismiss(const struct group *group, __u32 rank)
{
	return rank_ioctl(group, KBARRIER_IOC_DISMISS, rank);
}

int raw_poll_fd(const struct group *group, __u32 rank)
{
	return rank_ioctl(group, KBARRIER_IOC_POLL_FD, rank);
}

int raw_hand_off(const struct group *group, __u32 rank)
{
	return rank_ioctl(group, KBARRIER_IOC_HAND_OFF, rank);
}

int raw_track(const struct group *group, __u32 rank, __u32 wanted)
{
	struct kbarrier_track_args args = { .rank = rank, .wanted = wanted };

	return raw_ioctl(group->fd, KBARRIER_IOC_TRACK, &args);
}

int raw_wake(const struct group *group, __u32 offset)
{
	struct kbarrier_wake_args args = { .offset = offset };

	return raw_ioctl(group->fd, KBARRIER_IOC_WAKE, &args);
}

int raw_sleep(const struct group *group, __u32 rank, __u32 offset,
	      __u64 deadline)
{
	struct kbarrier_sleep_args args = {
		.deadline = deadline,
		.rank = rank,
		.offset = offset,
	};

	return raw_ioctl(group->fd, KBARRIER_IOC_SLEEP, &args);
}

__u32 slot_state(const struct group *group, __u32 rank)
{
	return OBSERVE(group->slots[rank].state) & KBARRIER_SLOT_MASK;
}

void slot_set_state(const struct group *group, __u32 rank, __u32 state)
{
	__u32 *word = &group->slots[rank].state;

	POKE(*word, (PEEK(*word) & ~KBARRIER_SLOT_MASK) | state);
}

pid_t spawn_member(const struct group *group, __u32 rank)
{
	unsigned int *joined = kbt_shared(sizeof(*joined));
	pid_t pid = kbt_fork();

	if (!pid) {
		CHECK_EQ(rank, raw_join(group, rank));
		ANNOUNCE(*joined);
		kbt_linger();
	}
	AWAIT(OBSERVE(*joined));
	kbt_unshare(joined, sizeof(*joined));
	return pid;
}

static void *sleeper_run(void *arg)
{
	struct sleeper *sleeper = arg;
	const struct group *group = sleeper->group;
	struct kbarrier_sleep_args args = {
		.deadline = sleeper->deadline ?: KBARRIER_FOREVER,
		.rank = sleeper->rank,
		.offset = sleeper->offset,
		.channel = sleeper->channel,
	};

	CHECK_EQ(sleeper->rank, raw_join(group, sleeper->rank));
	sleeper->result = raw_ioctl(group->fd, KBARRIER_IOC_SLEEP, &args);
	/* The test may have closed the descriptor meanwhile. */
	raw_leave(group, sleeper->rank);
	return NULL;
}

void sleeper_start(struct sleeper *sleeper)
{
	long long before = group_number(sleeper->group, "sleeps");

	sleeper->thread = kbt_thread(sleeper_run, sleeper);
	AWAIT(group_number(sleeper->group, "sleeps") > before);
}

int sleeper_result(struct sleeper *sleeper)
{
	kbt_thread_join(sleeper->thread);
	return sleeper->result;
}

void become(uid_t uid)
{
	CHECK_EQ(0, seteuid(0));
	CHECK_EQ(0, seteuid(uid));
}

bool in_guest(void)
{
	return kbt_knob("KBARRIER_TEST_GUEST", 0);
}
