// SPDX-License-Identifier: GPL-2.0
/* Groups that travel as descriptors. */
#include <fcntl.h>
#include <sys/socket.h>

#include "../common/matrix.h"
#include "group.h"
#include "lockstep.h"

static int import_error(int fd, const struct kbarrier_attr *attr)
{
	struct kbarrier *group = POISON;
	int ret = kbarrier_import(fd, attr, &group);

	CHECK(group == POISON);
	return ret;
}

MATRIX(passing, KBT_ALGORITHMS, KBT_DEFAULT);

static void be_a_stranger(int sock, const struct kbarrier_attr *attr)
{
	const struct kbarrier_attr own = { .wait = KBARRIER_WAIT_SLEEP };
	int fd = kbt_receive_fd(sock);
	struct kbarrier_member *me;
	struct kbarrier *group;

	CHECK_EQ(0, kbarrier_import(fd, &own, &group));
	/* The descriptor stayed ours, and the group does not need it. */
	CHECK_EQ(0, close(fd));
	CHECK_EQ(3, describe(group).count);
	CHECK_EQ(attr->backend, describe(group).backend);
	CHECK_EQ(own.wait, describe(group).wait);

	me = join(group, KBARRIER_ANY_RANK);
	for (int episode = 0; episode < 3; episode++)
		pass(me);
}

TEST_F(passing, over_a_unix_socket)
{
	struct lockstep lockstep;
	int socks[2];
	pid_t pid;

	/* The child is older than the group, so it inherits nothing of it. */
	ASSERT_EQ(0, socketpair(AF_UNIX, SOCK_STREAM, 0, socks));
	pid = kbt_fork();
	if (!pid) {
		be_a_stranger(socks[1], &self->attr);
		_exit(0);
	}
	lockstep = lockstep_join(new_group(3, &self->attr), 1);
	lockstep_stall(&lockstep, -1);
	kbt_send_fd(socks[0], kbarrier_group_fd(lockstep.group));
	for (int episode = 0; episode < 3; episode++)
		lockstep_pass(&lockstep);

	kbt_reap(pid);
	lockstep_fail(&lockstep, -EOWNERDEAD);
	check_culprit(lockstep.members[0], 1, pid);
}

MATRIX(import, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(import, completion_on_one_side_only)
{
	struct kbarrier *plain = new_group(2, &self->attr), *completing;

	self->attr.completion = empty_completion;
	completing = new_group(2, &self->attr);
	EXPECT_EQ(-EEXIST, import_error(kbarrier_group_fd(plain), &self->attr));
	EXPECT_EQ(-EEXIST, import_error(kbarrier_group_fd(completing), NULL));
}

TEST_F(import, a_member_is_not_a_group)
{
	struct kbarrier_member *me = join(new_group(2, &self->attr), 0);

	EXPECT_EQ(-EINVAL, import_error(kbarrier_member_fd(me), NULL));
}

/* A file that begins like a group, but is too short to be mapped safely. */
TEST_F(import, truncated_copy)
{
	struct pages pages = map_pages(new_group(1000, &self->attr));
	int fd = memfd_create("copy", MFD_CLOEXEC);

	ASSERT_EQ((ssize_t)sizeof(*pages.head),
		  write(fd, pages.head, sizeof(*pages.head)));
	EXPECT_EQ(-EINVAL, import_error(fd, NULL));
}

TEST(not_a_group)
{
	int fd = memfd_create("zeros", MFD_CLOEXEC);
	int ends[2];

	EXPECT_EQ(-EINVAL, import_error(fd, NULL));
	ASSERT_EQ(0, ftruncate(fd, getpagesize()));
	EXPECT_EQ(-EINVAL, import_error(fd, NULL));
	ASSERT_EQ(0, pipe(ends));
	EXPECT_EQ(-EINVAL, import_error(ends[0], NULL));

	ASSERT_EQ(0, close(fd));
	EXPECT_EQ(-EBADF, import_error(fd, NULL));
	EXPECT_EQ(-EBADF, import_error(-1, NULL));
}

TEST_HARNESS_MAIN
