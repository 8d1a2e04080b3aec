// SPDX-License-Identifier: GPL-2.0
/* Each ioctl and mmap refuse bad input with one errno, and change nothing. */
#include <sys/ioctl.h>
#include <sys/resource.h>

#include "harness.h"

#define COUNT 600 /* enough for several pages of any size */
#define NAME "input_test"

/* Every test starts as rank 0 of this group. */
static struct group group;

struct snapshot {
	long long numbers[7];
	char pages[];
};

static struct snapshot *take_snapshot(void)
{
	struct snapshot *now = malloc(sizeof(*now) + group.info.size);
	struct kbarrier_slot *slot;

	CHECK(now);
	now->numbers[0] = stat_number("groups_active");
	now->numbers[1] = stat_number("groups_created");
	now->numbers[2] = stat_number("timeouts");
	now->numbers[3] = group_number(&group, "sleeps");
	now->numbers[4] = group_describe(group.fd).joined;
	now->numbers[5] = kbt_count_entries(group_path(&group, "members"));
	now->numbers[6] = kbt_count_entries("/proc/self/fd");
	memcpy(now->pages, group.head, group.info.size);
	/* The scheduler changes this one as it likes. */
	slot = (void *)now->pages + group.layout.slots;
	slot->sched = 0;
	return now;
}

FIXTURE(refused) {
	struct snapshot *before;
};

FIXTURE_SETUP(refused)
{
	group = group_attach(raw_create(COUNT, KBARRIER_ALG_RING, 0, NAME));
	CHECK_EQ(0, raw_join(&group, 0));
	self->before = take_snapshot();
}

FIXTURE_TEARDOWN(refused)
{
	struct snapshot *after = take_snapshot();

	for (int i = 0; i < ARRAY_SIZE(after->numbers); i++) {
		kbt_context("number %d of the snapshot", i);
		CHECK_EQ(self->before->numbers[i], after->numbers[i]);
	}
	CHECK(!memcmp(self->before->pages, after->pages, group.info.size));
	CHECK_EQ(0, raw_leave(&group, 0));
	free(after);
	free(self->before);
}

static int any_ioctl(unsigned long request, const void *arg)
{
	if (request == KBARRIER_IOC_CREATE || request == KBARRIER_IOC_OPEN ||
	    request == KBARRIER_IOC_USAGE)
		return device_ioctl(request, arg);
	return raw_ioctl(group.fd, request, arg);
}

TEST_F(refused, shape)
{
	static const struct kbarrier_shape shapes[] = {
		{ 0, KBARRIER_ALG_CENTRAL },
		{ KBARRIER_COUNT_LIMIT + 1, KBARRIER_ALG_CENTRAL },
		{ ~0U, KBARRIER_ALG_CENTRAL },
		{ 2, 0 },
		{ 2, KBARRIER_ALG_RING + 1 },
		{ 2, KBARRIER_ALG_CENTRAL, .fanin = 2 },
		{ 2, KBARRIER_ALG_COMBINING, .fanin = 1 },
		{ 2, KBARRIER_ALG_TOURNAMENT, KBARRIER_FANIN_LIMIT + 1 },
		/* Release 1.0's tests need this bit to stay unknown. */
		{ 2, KBARRIER_ALG_CENTRAL,
		  .flags = KBARRIER_GROUP_SURVIVE << 1 },
		{ 2, KBARRIER_ALG_CENTRAL, .flags = KBARRIER_GROUP_DATA << 1 },
		{ 2, KBARRIER_ALG_CENTRAL, .flags = 1U << 31 },
		{ 2, KBARRIER_ALG_CENTRAL, .flags = KBARRIER_GROUP_SURVIVE },
		{ 2, KBARRIER_ALG_RING, .flags = DYNAMIC },
		{ 2, KBARRIER_ALG_CENTRAL,
		  .flags = DYNAMIC | KBARRIER_GROUP_DATA },
		{ 2, KBARRIER_ALG_CENTRAL, .cpus = 1 },
		{ 2, KBARRIER_ALG_CENTRAL, .page_size = 4096 },
	};

	for (int i = 0; i < ARRAY_SIZE(shapes); i++) {
		struct kbarrier_create_args args = { .shape = shapes[i] };

		kbt_context("shape %d", i);
		CHECK_EQ(-EINVAL, device_ioctl(KBARRIER_IOC_CREATE, &args));
	}
}

TEST_F(refused, name)
{
	char names[][KBARRIER_NAME_SIZE] = {
		"", "a\nb", "\033[2J", "\177", "\303\251", "a\0b", "\0a",
	};

	memset(names[0], 'x', KBARRIER_NAME_SIZE);
	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		struct kbarrier_create_args create = {
			.shape = { 2, KBARRIER_ALG_CENTRAL },
		};
		struct kbarrier_open_args find = {};

		kbt_context("name %d", i);
		memcpy(create.name, names[i], KBARRIER_NAME_SIZE);
		memcpy(find.name, names[i], KBARRIER_NAME_SIZE);
		CHECK_EQ(-EINVAL, device_ioctl(KBARRIER_IOC_CREATE, &create));
		CHECK_EQ(-EINVAL, device_ioctl(KBARRIER_IOC_OPEN, &find));
	}
	CHECK_EQ(-EINVAL, raw_open(""));
	CHECK_EQ(-ENOENT, raw_open(NAME "s"));
	CHECK_EQ(-EEXIST, raw_create(COUNT, KBARRIER_ALG_RING, 0, NAME));
}

/* Spoils each byte of the padding of arguments that are otherwise good. */
#define CHECK_PAD(request, args) \
	check_pad(request, &(args), &(args).pad, sizeof((args).pad))

static void check_pad(unsigned long request, void *args, void *pad, size_t size)
{
	for (char *byte = pad; byte < (char *)pad + size; byte++) {
		kbt_context("ioctl %#lx", request);
		*byte = 1;
		CHECK_EQ(-EINVAL, any_ioctl(request, args));
		*byte = 0;
	}
}

TEST_F(refused, padding)
{
	struct kbarrier_create_args create = { { 2, KBARRIER_ALG_CENTRAL } };
	struct kbarrier_open_args find = { NAME };
	struct kbarrier_rank_args mine = { 0 }, other = { 1 };
	struct kbarrier_sleep_args nap = { .offset = ROOT_GATE };
	struct kbarrier_track_args track = { 0 };

	CHECK_PAD(KBARRIER_IOC_CREATE, create);
	CHECK_PAD(KBARRIER_IOC_OPEN, find);
	CHECK_PAD(KBARRIER_IOC_JOIN, other);
	CHECK_PAD(KBARRIER_IOC_JOIN_PROCESS, other);
	CHECK_PAD(KBARRIER_IOC_LEAVE, mine);
	CHECK_PAD(KBARRIER_IOC_DISMISS, mine);
	CHECK_PAD(KBARRIER_IOC_POLL_FD, mine);
	CHECK_PAD(KBARRIER_IOC_HAND_OFF, mine);
	CHECK_PAD(KBARRIER_IOC_SLEEP, nap);
	CHECK_PAD(KBARRIER_IOC_TRACK, track);
}

TEST_F(refused, pointer)
{
	static const unsigned long requests[] = {
		KBARRIER_IOC_CREATE,   KBARRIER_IOC_OPEN,
		KBARRIER_IOC_DESCRIBE, KBARRIER_IOC_JOIN,
		KBARRIER_IOC_LEAVE,    KBARRIER_IOC_SLEEP,
		KBARRIER_IOC_WAKE,     KBARRIER_IOC_POLL_FD,
		KBARRIER_IOC_HAND_OFF, KBARRIER_IOC_JOIN_PROCESS,
		KBARRIER_IOC_DISMISS,  KBARRIER_IOC_USAGE,
		KBARRIER_IOC_TRACK,
	};
	size_t page = getpagesize();
	char *edge = (char *)kbt_shared(2 * page) + page;

	CHECK_EQ(0, mprotect(edge, page, PROT_NONE));
	for (int i = 0; i < ARRAY_SIZE(requests); i++) {
		kbt_context("ioctl %#lx", requests[i]);
		CHECK_EQ(-EFAULT, any_ioctl(requests[i], NULL));
		CHECK_EQ(-EFAULT, any_ioctl(requests[i], edge - 4));
	}
}

TEST_F(refused, request)
{
	struct kbarrier_create_args args = { { 2, KBARRIER_ALG_CENTRAL } };
	unsigned long resized = KBARRIER_IOC_JOIN + (8 << _IOC_SIZESHIFT);
	int poller = raw_poll_fd(&group, 0);

	CHECK_EQ(-ENOTTY, device_ioctl(_IO(KBARRIER_IOC_MAGIC, 0x7f), NULL));
	CHECK_EQ(-ENOTTY, device_ioctl(KBARRIER_IOC_JOIN, &args));
	CHECK_EQ(-ENOTTY, raw_ioctl(group.fd, KBARRIER_IOC_CREATE, &args));
	CHECK_EQ(-ENOTTY, raw_ioctl(group.fd, resized, &args));
	CHECK_EQ(-ENOTTY, raw_ioctl(poller, KBARRIER_IOC_DESCRIBE, &args));
	CHECK_EQ(0, close(poller));
}

TEST_F(refused, rank)
{
	static const __u32 outside[] = { COUNT, 4096, 1U << 31, ~1U };

	for (int i = 0; i < ARRAY_SIZE(outside); i++) {
		CHECK_EQ(-EINVAL, raw_join(&group, outside[i]));
		CHECK_EQ(-EINVAL, raw_join_process(&group, outside[i]));
		CHECK_EQ(-EINVAL, raw_poll_fd(&group, outside[i]));
		CHECK_EQ(-EINVAL, raw_hand_off(&group, outside[i]));
		CHECK_EQ(-EPERM, raw_leave(&group, outside[i]));
		CHECK_EQ(-EPERM, raw_dismiss(&group, outside[i]));
		CHECK_EQ(-EPERM, raw_sleep(&group, outside[i], ROOT_GATE, 0));
		CHECK_EQ(-EPERM, raw_track(&group, outside[i], 1));
	}
	CHECK_EQ(-EBUSY, raw_join(&group, 0));
	CHECK_EQ(-EBUSY, raw_join_process(&group, 0));
	CHECK_EQ(-EINVAL, raw_poll_fd(&group, KBARRIER_RANK_ANY));
	CHECK_EQ(-EPERM, raw_leave(&group, KBARRIER_RANK_ANY));
	CHECK_EQ(-EPERM, raw_leave(&group, 1));
	CHECK_EQ(-EPERM, raw_dismiss(&group, KBARRIER_RANK_ANY));
	CHECK_EQ(-EPERM, raw_dismiss(&group, 1));
	CHECK_EQ(-EPERM, raw_sleep(&group, 1, ROOT_GATE, 0));
	CHECK_EQ(-EPERM, raw_track(&group, 1, 1));
	CHECK_EQ(-EINVAL, raw_track(&group, 0, 2));
}

static void *act_as_rank_0(void *arg)
{
	CHECK_EQ(-EBUSY, raw_join(&group, 0));
	CHECK_EQ(-EPERM, raw_leave(&group, 0));
	CHECK_EQ(-EPERM, raw_sleep(&group, 0, ROOT_GATE, 0));
	CHECK_EQ(-EPERM, raw_track(&group, 0, 0));
	return NULL;
}

TEST_F(refused, rank_of_another)
{
	pid_t child = kbt_fork();

	if (!child) {
		act_as_rank_0(NULL);
		CHECK_EQ(-EPERM, raw_dismiss(&group, 0));
		_exit(0);
	}
	kbt_reap(child);
	kbt_thread_join(kbt_thread(act_as_rank_0, NULL));
}

TEST_F(refused, offset)
{
	const __u32 size = group.info.size;
	const __u32 offsets[] = { 1, 2, size - 1, size, 1U << 31, ~3U };

	for (int i = 0; i < ARRAY_SIZE(offsets); i++) {
		CHECK_EQ(-EINVAL, raw_sleep(&group, 0, offsets[i], 0));
		CHECK_EQ(-EINVAL, raw_wake(&group, offsets[i]));
	}
	CHECK_EQ(-EINVAL, raw_sleep(&group, 0, KBARRIER_WAKE_ALL, 0));
}

TEST_F(refused, channel)
{
	struct kbarrier_sleep_args nap = { .offset = ROOT_GATE, .channel = 32 };
	struct kbarrier_wake_args wake = { KBARRIER_WAKE_ALL, .spare = 1 };

	CHECK_EQ(-EINVAL, raw_ioctl(group.fd, KBARRIER_IOC_SLEEP, &nap));
	CHECK_EQ(-EINVAL, raw_ioctl(group.fd, KBARRIER_IOC_WAKE, &wake));
}

static int map_error(int fd, size_t size, int flags, off_t offset)
{
	void *map = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, offset);

	return map == MAP_FAILED ? -errno : 0;
}

TEST_F(refused, mapping)
{
	size_t size = group.info.size, page = getpagesize();
	int device = open(KBARRIER_DEVICE, O_RDWR);

	CHECK_EQ(-EINVAL, map_error(group.fd, size, MAP_PRIVATE, 0));
	CHECK_EQ(-EINVAL, map_error(group.fd, size, MAP_SHARED, page));
	CHECK_EQ(-EINVAL, map_error(group.fd, size + page, MAP_SHARED, 0));
	CHECK_EQ(-EINVAL, map_error(group.fd, size - page, MAP_SHARED, 0));
	CHECK_EQ(-ENODEV, map_error(device, page, MAP_SHARED, 0));
	CHECK(mremap(group.head, size, size + page, MREMAP_MAYMOVE) ==
	      MAP_FAILED);
	CHECK_EQ(EFAULT, errno);
	close(device);
}

TEST_F(refused, no_descriptor_left)
{
	struct kbarrier_create_args create = { { 2, KBARRIER_ALG_MCS }, "new" };
	struct kbarrier_open_args find = { NAME };
	int device = open(KBARRIER_DEVICE, O_RDWR);
	struct rlimit limit, none;

	CHECK_EQ(0, getrlimit(RLIMIT_NOFILE, &limit));
	none = (struct rlimit){ 0, limit.rlim_max };
	CHECK_EQ(0, setrlimit(RLIMIT_NOFILE, &none));
	CHECK_EQ(-EMFILE, raw_ioctl(device, KBARRIER_IOC_CREATE, &create));
	CHECK_EQ(-EMFILE, raw_ioctl(device, KBARRIER_IOC_OPEN, &find));
	CHECK_EQ(-EMFILE, raw_poll_fd(&group, 0));
	CHECK_EQ(0, setrlimit(RLIMIT_NOFILE, &limit));
	CHECK_EQ(-ENOENT, raw_open("new"));
	close(device);
}

TEST_HARNESS_MAIN
