// SPDX-License-Identifier: GPL-2.0
/* Names among other users and containers, and where resources are short. */
#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "../common/matrix.h"
#include "group.h"
#include "named.h"

#define ROOTS "/dev/shm/kbarrier-0"
#define NOBODYS "/dev/shm/kbarrier-65534"
#define ALICE 1000
#define BOB 1001

static bool put(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	bool done = write(fd, text, strlen(text)) > 0;

	close(fd);
	return done;
}

/* Become @user, and then root of a user namespace. */
static bool enter_container(uid_t user)
{
	char map[32];

	snprintf(map, sizeof(map), "0 %u 1", user);
	return !setresuid(user, user, user) && !prctl(PR_SET_DUMPABLE, 1) &&
	       !unshare(CLONE_NEWUSER) && put("/proc/self/uid_map", map);
}

static bool containers_work(void)
{
	pid_t pid = kbt_fork();
	int status;

	if (!pid)
		_exit(!enter_container(ALICE));
	CHECK_EQ(pid, waitpid(pid, &status, 0));
	return !status;
}

/* The name is free for @count, and then leads to that group. */
static void use_name(unsigned int count, const struct kbarrier_attr *attr)
{
	struct kbarrier *group = open_named(count, attr);
	struct kbarrier *again = open_named(count, attr);

	check_same(group, again, true);
	kbarrier_close(again);
	CHECK_EQ(0, kbarrier_unlink(group));
	kbarrier_close(group);
}

static void use_name_in_container(uid_t user, const struct kbarrier_attr *attr)
{
	pid_t pid = kbt_fork();

	if (!pid) {
		CHECK(enter_container(user));
		use_name(3, attr);
		_exit(0);
	}
	kbt_reap(pid);
}

static void leave_behind(const char *path, uid_t owner)
{
	CHECK_EQ(0, mkdir(path, 0700));
	CHECK_EQ(0, chown(path, owner, 0));
}

MATRIX(place, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(place, containers_leave_roots_alone)
{
	if (!own_shm(NULL))
		SKIP(return, "needs a mount namespace");
	if (!containers_work())
		SKIP(return, "needs user namespaces");
	use_name_in_container(ALICE, &self->attr);
	use_name_in_container(BOB, &self->attr);
	/* Release 1.0 knows no other. */
	EXPECT_EQ(-1, access(ROOTS, F_OK));
	use_name(2, &self->attr);
	use_name_in_container(ALICE, &self->attr);
}

TEST_F(place, a_container_of_release_1_0_took_roots)
{
	struct kbarrier *group;

	if (!own_shm(NULL))
		SKIP(return, "needs a mount namespace");
	if (!containers_work())
		SKIP(return, "needs user namespaces");
	leave_behind(ROOTS, ALICE);
	group = open_named(2, &self->attr);
	use_name_in_container(BOB, &self->attr);
	/* She stays where her programs of that release are. */
	use_name_in_container(ALICE, &self->attr);
	EXPECT_EQ(-1, access("/dev/shm/kbarrier-1000", F_OK));
	kbarrier_close(group);
}

TEST_F(place, taken_by_others_who_then_go)
{
	struct kbarrier *group;

	if (!own_shm(NULL))
		SKIP(return, "needs a mount namespace");
	leave_behind(ROOTS, ALICE);
	leave_behind(ROOTS ".1", BOB);
	group = open_named(2, &self->attr);
	ASSERT_EQ(0, rmdir(ROOTS));
	ASSERT_EQ(0, rmdir(ROOTS ".1"));
	EXPECT_EQ(-EEXIST, open_error(3, &self->attr));
	EXPECT_EQ(1U, kbt_count_entries(ROOTS ".2"));
	kbarrier_close(group);
	EXPECT_EQ(0U, kbt_count_entries(ROOTS ".2"));
}

TEST_F(place, open_to_others)
{
	if (!own_shm(NULL))
		SKIP(return, "needs a mount namespace");
	leave_behind(ROOTS, 0);
	ASSERT_EQ(0, chmod(ROOTS, 0707));
	EXPECT_EQ(-EACCES, open_error(2, &self->attr));
}

TEST_F(place, closed_as_another_user)
{
	struct kbarrier *group;

	if (!own_shm(NULL))
		SKIP(return, "needs a mount namespace");
	group = open_named(2, &self->attr);
	ASSERT_EQ(0, seteuid(NOBODY));
	kbarrier_close(group);
	EXPECT_EQ(-1, access(NOBODYS, F_OK));

	group = open_named(2, &self->attr);
	ASSERT_EQ(0, seteuid(0));
	kbarrier_close(group);
	EXPECT_EQ(0U, kbt_count_entries(NOBODYS));

	/* What nobody could not remove goes with root's next name. */
	ASSERT_EQ(0, kbarrier_open("other", 1, &self->attr, &group));
	kbarrier_close(group);
	EXPECT_EQ(0U, kbt_count_entries(ROOTS));
}

TEST_F(place, under_any_umask)
{
	static const mode_t masks[] = { 0, 0177, 0277, 0777 };

	if (!own_shm(NULL))
		SKIP(return, "needs a mount namespace");
	ASSERT_EQ(0, seteuid(NOBODY));
	for (size_t i = 0; i < ARRAY_SIZE(masks); i++) {
		umask(masks[i]);
		use_name(2, &self->attr);
		ASSERT_EQ(0, rmdir(NOBODYS));
	}
}

TEST_F(place, full)
{
	static const char page[4096];
	int fd;

	if (!own_shm("size=1m"))
		SKIP(return, "needs a mount namespace");
	fd = creat("/dev/shm/filler", 0600);
	while (write(fd, page, sizeof(page)) > 0)
		;
	EXPECT_EQ(-ENOSPC, open_error(2, &self->attr));
	EXPECT_EQ(0U, kbt_count_entries(ROOTS));
	ASSERT_EQ(0, ftruncate(fd, 0));
	use_name(3, &self->attr);
}

TEST_F(place, descriptors_closed_and_reused)
{
	int first = dup(STDERR_FILENO), end = first + 8, ret;
	struct flock probe = { .l_type = F_WRLCK };
	struct kbarrier *group;
	FILE *file = tmpfile();

	group = open_named(2, &self->attr);
	for (int fd = first; fd < end; fd++)
		ASSERT_EQ(fd, dup2(fileno(file), fd));
	/* The module can be asked only through the descriptor. */
	ret = kbarrier_unlink(group);
	EXPECT_EQ(self->attr.backend == KBARRIER_BACKEND_FUTEX ? 0 : -EBADF,
		  ret);
	kbarrier_close(group);
	for (int fd = first; fd < end; fd++)
		EXPECT_EQ(0, lseek(fd, 0, SEEK_END));
	EXPECT_EQ(0, fcntl(first, F_GETLK, &probe));
	EXPECT_EQ(F_UNLCK, probe.l_type);
	use_name(3, &self->attr);
}

MATRIX_ON(marker, KBT_ONLY(KBARRIER_BACKEND_KERNEL), KBT_DEFAULT, KBT_DEFAULT);

TEST_F(marker, over_the_limit_on_file_size)
{
	struct rlimit usual, none = {};
	int err;

	ASSERT_EQ(0, getrlimit(RLIMIT_FSIZE, &usual));
	none.rlim_max = usual.rlim_max;
	ASSERT_EQ(0, setrlimit(RLIMIT_FSIZE, &none));
	err = open_error(2, &self->attr);
	ASSERT_EQ(0, setrlimit(RLIMIT_FSIZE, &usual));
	EXPECT_EQ(-EFBIG, err);
	use_name(3, &self->attr);
}

TEST_HARNESS_MAIN
