// SPDX-License-Identifier: GPL-2.0
/* What the module offers a process that has lost its descriptor. */
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <linux/io_uring.h>

#include "harness.h"

static struct kbarrier_rank_args rank_0;

static struct kbarrier_checked_args join_args(const struct group *group)
{
	return (struct kbarrier_checked_args){ group->info.id,
					       (uintptr_t)&rank_0,
					       KBARRIER_IOC_JOIN };
}

/* Returns the new descriptor. */
static int sync_first_page(const struct group *group)
{
	int result = msync(group->head, getpagesize(), MS_SYNC);

	CHECK(result);
	return result < 0 ? -errno : result - 1;
}

TEST(a_request_reaches_only_the_group_that_it_names)
{
	struct group group = group_new(1, 0), other = group_new(1, 0);
	struct kbarrier_checked_args args = join_args(&group);

	CHECK_EQ(-EBADF, raw_ioctl(other.fd, KBARRIER_IOC_CHECKED, &args));
	CHECK_EQ(-ENOTTY, device_ioctl(KBARRIER_IOC_CHECKED, &args));
	CHECK_EQ(-ENOTTY, raw_ioctl(raw_poll_fd(&group, 0),
				    KBARRIER_IOC_CHECKED, &args));
	CHECK_EQ(0, args.reached);
	CHECK_EQ(0, group_describe(other.fd).joined);

	CHECK_EQ(0, raw_ioctl(group.fd, KBARRIER_IOC_CHECKED, &args));
	CHECK_EQ(1, group_describe(group.fd).joined);
	args.reached = 0;
	CHECK_EQ(-EBUSY, raw_ioctl(group.fd, KBARRIER_IOC_CHECKED, &args));
	CHECK_EQ(1, args.reached);
}

TEST(bad_input_changes_nothing)
{
	struct group group = group_new(1, 0);
	struct kbarrier_checked_args args = join_args(&group);
	struct kbarrier_checked_args *read_only = kbt_shared(sizeof(args));

	*read_only = args;
	CHECK_EQ(0, mprotect(read_only, sizeof(args), PROT_READ));
	CHECK_EQ(-EFAULT, raw_ioctl(group.fd, KBARRIER_IOC_CHECKED, read_only));
	CHECK_EQ(-EFAULT, raw_ioctl(group.fd, KBARRIER_IOC_CHECKED, NULL));
	args.pad[1] = 1;
	CHECK_EQ(-EINVAL, raw_ioctl(group.fd, KBARRIER_IOC_CHECKED, &args));
	args = join_args(&group);
	args.args = 0;
	CHECK_EQ(-EFAULT, raw_ioctl(group.fd, KBARRIER_IOC_CHECKED, &args));
	args.args = (uintptr_t)&args;
	args.request = KBARRIER_IOC_CHECKED;
	CHECK_EQ(-ENOTTY, raw_ioctl(group.fd, KBARRIER_IOC_CHECKED, &args));
	CHECK_EQ(0, group_describe(group.fd).joined);
}

TEST(a_checked_sleep_is_never_restarted)
{
	struct kbarrier_sleep_args nap = { KBARRIER_FOREVER, 0, ROOT_GATE };
	struct group group = group_new(1, 0);
	pid_t child = kbt_fork();

	if (!child) {
		struct kbarrier_checked_args args = { group.info.id,
						      (uintptr_t)&nap,
						      KBARRIER_IOC_SLEEP };

		CHECK_EQ(0, raw_join(&group, 0));
		CHECK_EQ(-EINTR,
			 raw_ioctl(group.fd, KBARRIER_IOC_CHECKED, &args));
		_exit(0);
	}
	AWAIT(group_number(&group, "sleeps"));
	kbt_stop(child);
	CHECK_EQ(0, kill(child, SIGCONT));
	kbt_reap(child);
}

TEST(the_mapping_gives_a_descriptor_that_holds_the_group)
{
	struct group group = group_new(1, 0);

	CHECK_EQ(0, close(group.fd));
	group.fd = sync_first_page(&group);
	CHECK_EQ(FD_CLOEXEC, fcntl(group.fd, F_GETFD));
	CHECK_EQ(O_RDONLY, fcntl(group.fd, F_GETFL) & O_ACCMODE);
	CHECK_EQ(group.info.id, group_describe(group.fd).id);
	group_unmap(&group);
	CHECK(group_has(&group, ""));
	CHECK_EQ(0, close(group.fd));
	CHECK(!group_has(&group, ""));
}

TEST(no_other_sync_gives_one)
{
	struct group group = group_new(64, 0);
	int page = getpagesize();

	CHECK(msync(group.head, 2 * page, MS_SYNC) == -1 && errno == EINVAL);
	CHECK(msync((char *)group.head + page, page, MS_SYNC) == -1 &&
	      errno == EINVAL);
	CHECK(fsync(group.fd) == -1 && errno == EINVAL);
	CHECK_EQ(0, msync(group.head, page, MS_ASYNC));
}

static void *map_ring(int ring, size_t size, off_t offset)
{
	void *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, ring,
			 offset);

	CHECK(map != MAP_FAILED);
	return map;
}

/* A new ring of one entry: its indices, and the array of them, are all 0. */
static int uring_call(const struct io_uring_sqe *request)
{
	struct io_uring_params params = {};
	int ring = syscall(SYS_io_uring_setup, 1, &params);
	const struct io_uring_cqe *answer;
	char *queues;

	CHECK(ring >= 0 && (params.features & IORING_FEAT_SINGLE_MMAP));
	queues = map_ring(ring, getpagesize(), IORING_OFF_SQ_RING);
	memcpy(map_ring(ring, sizeof(*request), IORING_OFF_SQES), request,
	       sizeof(*request));
	ANNOUNCE(*(__u32 *)(queues + params.sq_off.tail));
	CHECK_EQ(1, syscall(SYS_io_uring_enter, ring, 1, 1,
			    IORING_ENTER_GETEVENTS, NULL, 0));
	CHECK_EQ(1, OBSERVE(*(__u32 *)(queues + params.cq_off.tail)));
	answer = (void *)(queues + params.cq_off.cqes);
	return answer->res;
}

OPTIONAL(uring);

/* It can name the very range that msync() does, but runs in another thread. */
TEST_F(uring, nor_does_an_fsync_of_the_first_page)
{
	struct group group = group_new(1, 0);
	struct io_uring_sqe request = {
		.opcode = IORING_OP_FSYNC,
		.fd = group.fd,
		.len = getpagesize() - 1,
	};

	CHECK_EQ(-EINVAL, uring_call(&request));
}

static bool uring_is_allowed(void)
{
	return syscall(SYS_io_uring_setup, 1, NULL) < 0 && errno == EFAULT;
}

TEST(with_no_room_for_one_it_still_wakes_and_dismisses)
{
	struct group group = group_new(4, DYNAMIC);
	struct sleeper sleeper = { &group, 0, ROOT_GATE };
	pid_t child = spawn_member(&group, 3);
	struct rlimit limit, none;

	CHECK_EQ(1, raw_join(&group, 1));
	CHECK_EQ(2, raw_join(&group, 2));
	sleeper_start(&sleeper);
	slot_set_state(&group, 1, KBARRIER_SLOT_FREE);
	slot_set_state(&group, 3, KBARRIER_SLOT_FREE);

	CHECK_EQ(0, getrlimit(RLIMIT_NOFILE, &limit));
	none = (struct rlimit){ 0, limit.rlim_max };
	CHECK_EQ(0, setrlimit(RLIMIT_NOFILE, &none));
	CHECK_EQ(-EMFILE, sync_first_page(&group));
	CHECK_EQ(0, setrlimit(RLIMIT_NOFILE, &limit));

	CHECK_EQ(0, sleeper_result(&sleeper));
	/* Rank 2 has not left, and rank 3 is another process's. */
	CHECK_EQ(2, group_describe(group.fd).joined);
	CHECK_EQ(-EPERM, raw_leave(&group, 1));
	CHECK_EQ(0, raw_leave(&group, 2));
	kbt_kill(child);
	group_close(&group);
	CHECK(!group_has(&group, ""));
}

MAIN_WITH(uring, in_guest() || uring_is_allowed())
