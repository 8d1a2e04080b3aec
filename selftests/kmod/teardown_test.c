// SPDX-License-Identifier: GPL-2.0
/* Taking a group, or the module, away from under its users. */
#include <sys/syscall.h>

#include "harness.h"

TEST(close_and_unmap_while_a_thread_sleeps)
{
	struct group group = group_new(2, 0);
	struct sleeper sleeper = { &group, 0, ROOT_GATE };
	int poller = raw_poll_fd(&group, 0);
	unsigned int *closed = kbt_shared(sizeof(*closed));
	pid_t child = kbt_fork();

	if (!child) {
		CHECK_EQ(1, raw_join(&group, 1));
		group_close(&group);
		ANNOUNCE(*closed);
		kbt_linger();
	}
	AWAIT(OBSERVE(*closed));
	sleeper_start(&sleeper);
	group_close(&group);
	CHECK_EQ(0, close(poller));

	/* Only the ioctl holds the group now, and only a death can end it. */
	CHECK_TEXT("2", &group, "joined");
	kbt_kill(child);
	CHECK_EQ(0, sleeper_result(&sleeper));
	CHECK(!group_has(&group, ""));
}

TEST(a_sleeper_that_nobody_can_wake_can_be_killed)
{
	struct group group = group_new(1, 0);
	pid_t child = kbt_fork();

	if (!child) {
		CHECK_EQ(0, raw_join(&group, 0));
		group_unmap(&group);
		raw_sleep(&group, 0, ROOT_GATE, KBARRIER_FOREVER);
		FAIL("woke up");
	}
	AWAIT(group_number(&group, "sleeps"));
	group_close(&group);
	kbt_kill(child);
	CHECK(!group_has(&group, ""));
}

static const char *const files[] = {
	"missing", "sleeps", "name", "members/0/pid", "members/0/waiting_ns",
};

struct readers {
	int fds[ARRAY_SIZE(files)];
	unsigned int reads;
};

static void *read_until_gone(void *arg)
{
	struct readers *readers = arg;
	char text[64];

	while (pread(readers->fds[BUMP(readers->reads) % ARRAY_SIZE(files)],
		     text, sizeof(text), 0) > 0)
		continue;
	CHECK_EQ(ENODEV, errno);
	return NULL;
}

TEST(sysfs_is_read_while_the_group_goes)
{
	for (unsigned int round = kbt_scaled(100); round; round--) {
		struct group group = group_new(64, 0);
		struct readers readers = {};
		pthread_t thread;

		CHECK_EQ(0, raw_join(&group, 0));
		CHECK_EQ(0, raw_leave(&group, 0));
		for (int i = 0; i < ARRAY_SIZE(files); i++)
			readers.fds[i] = open(group_path(&group, files[i]),
					      O_RDONLY);
		thread = kbt_thread(read_until_gone, &readers);
		AWAIT(PEEK(readers.reads) > ARRAY_SIZE(files));
		group_close(&group);
		kbt_thread_join(thread);
		for (int i = 0; i < ARRAY_SIZE(files); i++)
			CHECK_EQ(0, close(readers.fds[i]));
	}
}

static int unload(void)
{
	return syscall(SYS_delete_module, "kbarrier", O_NONBLOCK) ? -errno : 0;
}

OPTIONAL(guest);

/* At each check, one thing alone holds the module. */
TEST_F(guest, the_module_unloads_only_when_unused)
{
	struct group group;
	pid_t child;
	int fd;

	AWAIT(!file_number(REFCNT));
	fd = open(KBARRIER_DEVICE, O_RDWR);
	CHECK_EQ(-EWOULDBLOCK, unload());
	close(fd);

	fd = raw_create(1, KBARRIER_ALG_RING, 0, NULL);
	CHECK_EQ(-EWOULDBLOCK, unload());
	group = group_attach(fd);
	close(fd);
	CHECK_EQ(-EWOULDBLOCK, unload());
	group_unmap(&group);

	group = group_new(1, 0);
	fd = raw_poll_fd(&group, 0);
	group_close(&group);
	CHECK_EQ(-EWOULDBLOCK, unload());
	close(fd);

	child = kbt_fork();
	if (!child) {
		group = group_new(1, 0);
		CHECK_EQ(0, raw_join(&group, 0));
		group_close(&group);
		CHECK_EQ(-EWOULDBLOCK, unload());
		_exit(0);
	}
	kbt_reap(child);
	/* The work that follows the child's death lets the module go. */
	AWAIT(!file_number(REFCNT));
	CHECK_EQ(0, system("on-one-cpu rmmod kbarrier"));
	CHECK_EQ(-1, access(SYSFS, F_OK));

	CHECK_EQ(0, system("on-one-cpu modprobe kbarrier"));
	group = group_new(1, 0);
	kbt_kill(spawn_member(&group, 0));
	CHECK_TEXT("dead", &group, "state");
}

TEST_F(guest, a_process_holds_the_module_while_it_has_members)
{
	struct group group;
	pid_t child;

	AWAIT(!file_number(REFCNT));
	group = group_new(1, DYNAMIC);
	CHECK_EQ(0, raw_join_process(&group, 0));
	CHECK_EQ(-EBUSY, raw_join(&group, 0));
	CHECK_EQ(0, raw_dismiss(&group, 0));
	group_close(&group);
	CHECK_EQ(0, file_number(REFCNT));

	child = kbt_fork();
	if (!child) {
		group = group_new(1, 0);
		CHECK_EQ(0, raw_join_process(&group, 0));
		group_close(&group);
		CHECK_EQ(-EWOULDBLOCK, unload());
		_exit(0);
	}
	kbt_reap(child);
	AWAIT(!file_number(REFCNT));
}

/* Its preempt notifier is still registered, and points into the module. */
static void dismiss_last_member(struct worker *owner)
{
	struct group group = group_new(1, 0);

	CHECK_EQ(0, worker_call(owner, raw_join, &group, 0));
	CHECK_EQ(0, raw_dismiss(&group, 0));
	group_close(&group);
	CHECK_EQ(-EWOULDBLOCK, unload());
}

TEST_F(guest, a_dismissed_thread_holds_the_module_until_it_leaves_or_ends)
{
	struct worker owner;
	struct group group;

	AWAIT(!file_number(REFCNT));
	worker_start(&owner);
	dismiss_last_member(&owner);
	group = group_new(1, 0);
	CHECK_EQ(0, worker_call(&owner, raw_join, &group, 0));
	CHECK_EQ(0, worker_call(&owner, raw_leave, &group, 0));
	group_close(&group);
	CHECK_EQ(0, file_number(REFCNT));

	dismiss_last_member(&owner);
	worker_end(&owner);
	AWAIT(!file_number(REFCNT));
}

MAIN_WITH(guest, in_guest())
