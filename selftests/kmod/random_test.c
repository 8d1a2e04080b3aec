// SPDX-License-Identifier: GPL-2.0
/*
 * Threads make seeded random calls on a few shared groups, write random bytes
 * over their pages, and die. Each result must be a documented one, and nothing
 * may be left at the end. The kernel's own checkers watch for the rest.
 */
#include <poll.h>

#include "harness.h"

#define THREADS 4
#define STEPS 50
#define MAX_COUNT 12

static const char *const names[] = { "random 0", "random 1", "random 2" };

static const char *const files[] = {
	"algorithm",
	"count",
	"joined",
	"episodes",
	"sleeps",
	"wakes",
	"name",
	"owner",
	"state",
	"missing",
	"missing_mask",
	"members/0/pid",
	"members/0/tid",
	"members/0/episode",
	"members/0/late",
	"members/0/state",
	"members/0/waiting_ns",
};

static struct group random_group(uint64_t *seed)
{
	const char *name = names[kbt_below(seed, ARRAY_SIZE(names))];
	__u32 algorithm = 1 + kbt_below(seed, KBARRIER_ALG_RING);
	__u32 count = 1 + kbt_below(seed, MAX_COUNT);
	__u32 flags = kbt_below(seed, 2) ? KBARRIER_GROUP_NUMA : 0;
	int fd;

	if (kbt_below(seed, 2)) {
		algorithm = KBARRIER_ALG_CENTRAL;
		flags |= kbt_below(seed, 2) ? DYNAMIC : SURVIVE;
	}
	do {
		fd = CHECK_RESULT(OK | OR(ENOENT), raw_open(name));
		if (fd < 0)
			fd = CHECK_RESULT(OK | OR(EEXIST),
					  raw_create(count, algorithm, flags,
						     name));
	} while (fd < 0);
	return group_attach(fd);
}

static void scribble(const struct group *group, uint64_t *seed, __u32 size)
{
	__u32 *words = (__u32 *)group->head;

	for (__u32 i = 0; i < size / 4; i++)
		if (!kbt_below(seed, 4))
			POKE(words[i], kbt_random(seed));
}

static void sleep_briefly(const struct group *group, __u32 rank, __u32 offset)
{
	struct kbarrier_sleep_args args = {
		.deadline = kbt_now() + 300 * KBT_US,
		.rank = rank,
		.offset = offset,
		.expected = PEEK(((__u32 *)group->head)[offset / 4]),
		.alert = PEEK(group->head->header.alert),
	};
	int result = raw_ioctl(group->fd, KBARRIER_IOC_SLEEP, &args);

	if (result != -ETIMEDOUT)
		CHECK_RESULT(OK | OR(EAGAIN) | OR(EPERM), result);
}

static void poll_once(const struct group *group, __u32 rank)
{
	struct pollfd entry = { .events = POLLIN };

	entry.fd = CHECK_RESULT(OK | OR(EINVAL), raw_poll_fd(group, rank));
	CHECK(poll(&entry, 1, 0) >= 0);
	close(entry.fd);
}

static void step(struct group *group, uint64_t *seed)
{
	__u32 rank = kbt_below(seed, group->info.shape.count + 1);
	__u32 offset = kbt_below(seed, group->info.size) & ~3;
	const char *file = files[kbt_below(seed, ARRAY_SIZE(files))];
	char text[128];

	if (kbt_below(seed, 2))
		offset = ROOT_GATE;
	switch (kbt_below(seed, 21)) {
	case 0:
		group_close(group);
		*group = random_group(seed);
		break;
	case 1:
		CHECK_RESULT(OK | OR(ENOENT),
			     raw_ioctl(group->fd, KBARRIER_IOC_UNLINK, NULL));
		break;
	case 2:
		rank = KBARRIER_RANK_ANY;
		/* fallthrough */
	case 3 ... 4:
		CHECK_RESULT(OK | OR(EINVAL) | OR(EBUSY),
			     raw_join(group, rank));
		break;
	case 5 ... 6:
		CHECK_RESULT(OK | OR(EPERM), raw_leave(group, rank));
		break;
	case 7:
		CHECK_RESULT(OK | OR(EPERM),
			     raw_track(group, rank, kbt_below(seed, 2)));
		break;
	case 8 ... 9:
		sleep_briefly(group, rank, offset);
		break;
	case 10:
		offset = KBARRIER_WAKE_ALL;
		/* fallthrough */
	case 11 ... 12:
		CHECK_RESULT(OK, raw_wake(group, offset));
		break;
	case 13:
		poll_once(group, rank);
		break;
	case 14:
		CHECK_RESULT(OK | OR(ENOENT), file_read(group_path(group, file),
							text, sizeof(text)));
		break;
	case 15 ... 16:
		CHECK_RESULT(OK | OR(EINVAL), raw_hand_off(group, rank));
		break;
	case 17:
		CHECK_RESULT(OK | OR(EINVAL) | OR(EBUSY),
			     raw_join_process(group, rank));
		break;
	case 18 ... 19:
		CHECK_RESULT(OK | OR(EPERM), raw_dismiss(group, rank));
		break;
	default:
		scribble(group, seed, group->layout.cpus);
	}
}

/* It ends as a member of whatever it has not happened to leave. */
static void *life(void *seed)
{
	struct group group = random_group(seed);

	for (int i = 0; i < STEPS; i++)
		step(&group, seed);
	group_close(&group);
	return NULL;
}

static void *lives(void *seed)
{
	for (unsigned int i = kbt_scaled(200); i; i--)
		kbt_thread_join(kbt_thread(life, seed));
	return NULL;
}

static void run_threads(void)
{
	pthread_t threads[THREADS];
	uint64_t seeds[THREADS];

	for (int i = 0; i < THREADS; i++) {
		seeds[i] = kbt_seed(i);
		threads[i] = kbt_thread(lives, &seeds[i]);
	}
	for (int i = 0; i < THREADS; i++)
		kbt_thread_join(threads[i]);
}

TEST(random_calls)
{
	long long active = stat_number("groups_active");
	pid_t child = kbt_fork();

	/* The members that are left to the process die with it. */
	if (!child) {
		run_threads();
		CHECK_EQ(active, stat_number("groups_active"));
		_exit(0);
	}
	kbt_reap(child);
	for (int i = 0; i < ARRAY_SIZE(names); i++)
		CHECK_EQ(-ENOENT, raw_open(names[i]));
	if (in_guest())
		AWAIT(!file_number(REFCNT));
}

TEST(the_kernel_believes_nothing_in_the_pages)
{
	struct group group =
		group_attach(raw_create(5, KBARRIER_ALG_MCS, 0, "scribbled"));
	struct sleeper sleeper = { &group, 1, ROOT_GATE };
	struct kbarrier_describe_args info;
	pid_t child = spawn_member(&group, 0);
	uint64_t seed = kbt_seed(0);

	sleeper_start(&sleeper);
	group.info.joined = 2;
	for (unsigned int round = kbt_scaled(50); round; round--) {
		scribble(&group, &seed, group.info.size);
		info = group_describe(group.fd);
		CHECK(!memcmp(&group.info, &info, sizeof(info)));
		CHECK_EQ(-EBUSY, raw_join(&group, 0));
		CHECK_TEXT("scribbled", &group, "name");
		CHECK_EQ(child, group_number(&group, "members/0/pid"));
		for (int i = 0; i < ARRAY_SIZE(files); i++)
			CHECK(*file_text(group_path(&group, files[i])) ||
			      !strcmp(files[i], "missing"));
	}
	kbt_kill(child);
	CHECK_EQ(0, sleeper_result(&sleeper));
}

TEST_HARNESS_MAIN
