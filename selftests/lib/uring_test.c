// SPDX-License-Identifier: GPL-2.0
/* Waiting for episodes on an io_uring, with <kbarrier_uring.h>. */
#include <kbarrier_uring.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "../common/matrix.h"
#include "group.h"

MATRIX(uring, KBT_SPLIT, KBT_DEFAULT);
MATRIX(many, KBT_DEFAULT, KBT_DEFAULT);
MATRIX(unsplit, KBT_STATIC, KBT_DEFAULT);

/* The user data of every SQE but a wait, which has its member's address. */
#define OTHER 0

/* A ring and a group of two, where @me is rank 0 and waits on the ring. */
struct loop {
	struct io_uring ring;
	struct kbarrier *group;
	struct kbarrier_member *me;
};

static void open_loop(struct loop *loop, struct kbarrier *group)
{
	CHECK_EQ(0, io_uring_queue_init(8, &loop->ring, 0));
	loop->group = group;
	loop->me = join(group, 0);
}

static void close_loop(struct loop *loop)
{
	CHECK_EQ(0, io_uring_cq_ready(&loop->ring));
	io_uring_queue_exit(&loop->ring);
	kbarrier_leave(loop->me);
	kbarrier_close(loop->group);
}

static struct io_uring_sqe *get_sqe(struct io_uring *ring)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(ring);

	CHECK(sqe);
	io_uring_sqe_set_data64(sqe, OTHER);
	return sqe;
}

static struct io_uring_sqe *queue_wait(struct io_uring *ring,
				       struct kbarrier_member *me)
{
	struct io_uring_sqe *sqe = get_sqe(ring);

	CHECK_EQ(0, kbarrier_uring_prep_wait(sqe, me));
	io_uring_sqe_set_data(sqe, me);
	return sqe;
}

/* Submits what is queued, and takes one completion. */
static struct io_uring_cqe next_cqe(struct io_uring *ring)
{
	struct __kernel_timespec patience = { .tv_sec = KBT_HANG_SECONDS };
	struct io_uring_cqe *cqe, copy;
	int err;

	CHECK(io_uring_submit(ring) >= 0);
	do
		err = io_uring_wait_cqe_timeout(ring, &cqe, &patience);
	while (err == -EINTR);
	CHECK_EQ(0, err);
	copy = *cqe;
	io_uring_cqe_seen(ring, cqe);
	return copy;
}

/* The result of the next wait that is over. Sets @me to its member. */
static int next_result(struct io_uring *ring, struct kbarrier_member **me)
{
	for (;;) {
		struct io_uring_cqe cqe = next_cqe(ring);
		int ret;

		*me = io_uring_cqe_get_data(&cqe);
		CHECK(*me);
		ret = kbarrier_uring_finish_wait(&cqe, *me);
		if (ret != -EAGAIN)
			return ret;
		queue_wait(ring, *me);
	}
}

static int result(struct loop *loop)
{
	return next_result(&loop->ring, &loop->me);
}

/* Takes the completions of a wait and of one other SQE, in either order. */
static int result_beside(struct loop *loop, int other_res)
{
	struct io_uring_cqe a = next_cqe(&loop->ring);
	struct io_uring_cqe b = next_cqe(&loop->ring);

	CHECK((a.user_data == OTHER) != (b.user_data == OTHER));
	CHECK_EQ(other_res, a.user_data == OTHER ? a.res : b.res);
	return kbarrier_uring_finish_wait(a.user_data == OTHER ? &b : &a,
					  loop->me);
}

/* Submits a wait, and shows that it stays in flight while a no-op passes. */
static void start_wait(struct loop *loop)
{
	queue_wait(&loop->ring, loop->me);
	io_uring_prep_nop(get_sqe(&loop->ring));
	CHECK_EQ(OTHER, next_cqe(&loop->ring).user_data);
	CHECK_EQ(0, io_uring_cq_ready(&loop->ring));
}

static void link_timeout(struct loop *loop, struct __kernel_timespec *timeout)
{
	queue_wait(&loop->ring, loop->me)->flags |= IOSQE_IO_LINK;
	io_uring_prep_link_timeout(get_sqe(&loop->ring), timeout, 0);
}

/* After an interruption the arrival stands, and the episode can be resumed. */
static void check_resumes(struct loop *loop, struct kbarrier_member *peer)
{
	int64_t episode = kbarrier_episode(loop->me);

	CHECK_EQ(1, kbarrier_missing(peer, NULL, 0));
	start_wait(loop);
	CHECK_EQ(KBARRIER_SERIAL, pass(peer) + result(loop));
	CHECK_EQ(episode + 1, kbarrier_episode(loop->me));
}

TEST_F(uring, completes)
{
	struct kbarrier_member *peer;
	struct loop loop;

	open_loop(&loop, new_group(2, &self->attr));
	peer = join(loop.group, 1);
	for (int i = 0; i < 10; i++) {
		start_wait(&loop);
		ASSERT_EQ(KBARRIER_SERIAL, pass(peer) + result(&loop));

		/* And with the ring's member as the last to arrive. */
		ASSERT_EQ(0, kbarrier_arrive(peer));
		queue_wait(&loop.ring, loop.me);
		ASSERT_EQ(KBARRIER_SERIAL, result(&loop) + pass(peer));
	}
	ASSERT_EQ(20, kbarrier_episode(loop.me));
	kbarrier_leave(peer);
	close_loop(&loop);
}

TEST_F(uring, abort)
{
	struct io_uring_cqe cqe;
	struct loop loop;

	open_loop(&loop, new_group(2, &self->attr));
	start_wait(&loop);
	ASSERT_EQ(0, kbarrier_abort(loop.group));
	ASSERT_EQ(-ECANCELED, result(&loop));

	/* The SQE of a wait that fails at once may still be submitted. */
	ASSERT_EQ(-ECANCELED,
		  kbarrier_uring_prep_wait(get_sqe(&loop.ring), loop.me));
	cqe = next_cqe(&loop.ring);
	ASSERT_EQ(0, cqe.res);
	ASSERT_EQ(-ECANCELED, kbarrier_uring_finish_wait(&cqe, loop.me));
	close_loop(&loop);
}

TEST_F(uring, peer_leaves)
{
	struct loop loop;

	open_loop(&loop, new_group(2, &self->attr));
	start_wait(&loop);
	kbarrier_leave(join(loop.group, 1));
	ASSERT_EQ(-EPIPE, result(&loop));
	close_loop(&loop);
}

TEST_F(uring, peer_dies)
{
	struct kbarrier *group = new_group(2, &self->attr);
	pid_t peer = idle_member(group, 1);
	struct loop loop;

	open_loop(&loop, group);
	start_wait(&loop);
	kbt_kill(peer);
	ASSERT_EQ(-EOWNERDEAD, result(&loop));
	check_culprit(loop.me, 1, peer);
	close_loop(&loop);
}

TEST_F(many, outlives_a_death)
{
	struct kbarrier *group;
	struct loop loop;
	pid_t peer;

	self->attr.flags = KBARRIER_DYNAMIC | KBARRIER_SURVIVE;
	group = new_group(2, &self->attr);
	peer = idle_member(group, 1);
	open_loop(&loop, group);
	start_wait(&loop);
	kbt_kill(peer);
	ASSERT_EQ(-EOWNERDEAD, result(&loop));
	check_culprit(loop.me, 1, peer);

	queue_wait(&loop.ring, loop.me);
	ASSERT_EQ(KBARRIER_SERIAL, result(&loop));
	ASSERT_EQ(1, kbarrier_episode(loop.me));
	close_loop(&loop);
}

TEST_F(uring, linked_timeout)
{
	struct __kernel_timespec soon = { .tv_nsec = 2 * KBT_MS };
	struct __kernel_timespec never = { .tv_sec = 3600 };
	struct kbarrier_member *peer;
	struct loop loop;
	int serial;

	open_loop(&loop, new_group(2, &self->attr));
	peer = join(loop.group, 1);
	link_timeout(&loop, &soon);
	ASSERT_EQ(-EINTR, result_beside(&loop, -ETIME));
	check_resumes(&loop, peer);

	/* An episode that passes in time cancels the timeout. */
	link_timeout(&loop, &never);
	ASSERT_EQ(2, io_uring_submit(&loop.ring));
	serial = pass(peer);
	ASSERT_EQ(KBARRIER_SERIAL, serial + result_beside(&loop, -ECANCELED));
	kbarrier_leave(peer);
	close_loop(&loop);
}

TEST_F(uring, cancel)
{
	struct kbarrier_member *peer;
	struct io_uring_cqe cqe;
	struct loop loop;
	int serial;

	open_loop(&loop, new_group(2, &self->attr));
	peer = join(loop.group, 1);
	start_wait(&loop);
	io_uring_prep_cancel(get_sqe(&loop.ring), loop.me, 0);
	ASSERT_EQ(-EINTR, result_beside(&loop, 0));
	check_resumes(&loop, peer);

	/* An episode that has passed meanwhile wins over the cancellation. */
	start_wait(&loop);
	io_uring_prep_cancel(get_sqe(&loop.ring), loop.me, 0);
	cqe = next_cqe(&loop.ring);
	ASSERT_EQ(-ECANCELED, cqe.res + next_cqe(&loop.ring).res);
	cqe.res = -ECANCELED;
	serial = pass(peer);
	ASSERT_EQ(KBARRIER_SERIAL,
		  serial + kbarrier_uring_finish_wait(&cqe, loop.me));
	kbarrier_leave(peer);
	close_loop(&loop);
}

TEST_F(uring, ring_closed_in_flight)
{
	struct kbarrier_member *peer;
	struct loop loop;

	open_loop(&loop, new_group(2, &self->attr));
	peer = join(loop.group, 1);
	start_wait(&loop);
	io_uring_queue_exit(&loop.ring);

	ASSERT_EQ(0, io_uring_queue_init(8, &loop.ring, 0));
	check_resumes(&loop, peer);
	kbarrier_leave(peer);
	close_loop(&loop);
}

/* The ring is left with the last reference to the group. */
TEST_F(uring, group_closed_in_flight)
{
	struct io_uring_cqe cqe;
	struct loop loop;

	open_loop(&loop, new_group(2, &self->attr));
	start_wait(&loop);
	kbarrier_leave(loop.me);
	kbarrier_close(loop.group);

	io_uring_prep_cancel(get_sqe(&loop.ring), loop.me, 0);
	cqe = next_cqe(&loop.ring);
	if (cqe.user_data == OTHER)
		cqe = next_cqe(&loop.ring);
	ASSERT_TRUE(cqe.res == -ECANCELED || (cqe.res & ~POLLRDNORM) == POLLIN);
	io_uring_queue_exit(&loop.ring);
}

TEST_F(uring, killed_in_flight)
{
	struct kbarrier *group = new_group(2, &self->attr);
	unsigned int *in_flight = kbt_shared(sizeof(*in_flight));
	struct kbarrier_member *me;
	pid_t child = kbt_fork();

	if (!child) {
		struct loop loop;

		open_loop(&loop, group);
		start_wait(&loop);
		ANNOUNCE(*in_flight);
		FAIL("the wait ended with %d", result(&loop));
	}
	me = join(group, 1);
	AWAIT(OBSERVE(*in_flight));
	kbt_kill(child);

	/* The child had arrived, so this episode may pass. The next cannot. */
	kbarrier_wait(me);
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
	check_culprit(me, 0, child);
	kbarrier_leave(me);
	kbarrier_close(group);
}

#define MIXED 4

struct mix {
	struct kbarrier *group;
	unsigned int episodes, serials;
	unsigned int notes[2][MIXED];
};

/* Odd ranks wait on a ring of their own, and even ranks block. */
static void *mixed_member(void *arg)
{
	struct mix *mix = arg;
	struct kbarrier_member *me = join(mix->group, KBARRIER_ANY_RANK);
	int rank = kbarrier_rank(me), ret;
	struct io_uring ring;

	CHECK_EQ(0, io_uring_queue_init(2, &ring, 0));
	for (unsigned int e = 1; e <= mix->episodes; e++) {
		mix->notes[e % 2][rank] = e;
		if (rank % 2)
			queue_wait(&ring, me);
		ret = rank % 2 ? next_result(&ring, &me) : pass(me);
		CHECK(ret >= 0);
		if (ret == KBARRIER_SERIAL)
			CHECK_EQ(e, ++mix->serials);
		for (int i = 0; i < MIXED; i++)
			CHECK_EQ(e, mix->notes[e % 2][i]);
	}
	io_uring_queue_exit(&ring);
	kbarrier_leave(me);
	return NULL;
}

TEST_F(uring, mixed_with_blocking)
{
	struct mix mix = { .group = new_group(MIXED, &self->attr),
			   .episodes = kbt_scaled(500) };
	pthread_t threads[MIXED];

	for (int i = 0; i < MIXED; i++)
		threads[i] = kbt_thread(mixed_member, &mix);
	for (int i = 0; i < MIXED; i++)
		kbt_thread_join(threads[i]);
	ASSERT_EQ(mix.episodes, mix.serials);
	kbarrier_close(mix.group);
}

#define GROUPS 1000

TEST_F(many, thousand_groups_on_one_ring)
{
	/* Too many as helper threads in an emulator, or on the debug kernel. */
	bool module = self->attr.backend == KBARRIER_BACKEND_KERNEL;
	bool all = kbt_scaled(100) >= (module ? 10 : 100);
	unsigned int count = all ? GROUPS : kbt_scaled(GROUPS);
	struct kbarrier_member *mine[GROUPS], *peers[GROUPS], *me;
	unsigned int threads = kbt_count_entries("/proc/self/task");
	unsigned int order[GROUPS];
	uint64_t random = kbt_seed(0);
	struct io_uring ring;
	struct rlimit files;

	ASSERT_EQ(0, getrlimit(RLIMIT_NOFILE, &files));
	files.rlim_cur = files.rlim_max;
	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &files));
	ASSERT_EQ(0, io_uring_queue_init(GROUPS, &ring, 0));
	for (unsigned int i = 0; i < count; i++) {
		struct kbarrier *group = new_group(2, &self->attr);

		mine[i] = join(group, 0);
		peers[i] = join(group, 1);
		kbarrier_close(group);
		queue_wait(&ring, mine[i]);
	}
	ASSERT_EQ(count, io_uring_submit(&ring));
	if (module)
		ASSERT_EQ(threads, kbt_count_entries("/proc/self/task"));

	/* All are in flight, and just the one whose peer arrives completes. */
	for (int episode = 0; episode < 2; episode++) {
		kbt_shuffle(&random, order, count);
		for (unsigned int i = 0; i < count; i++) {
			int serial = pass(peers[order[i]]);

			serial += next_result(&ring, &me);
			ASSERT_EQ(mine[order[i]], me);
			ASSERT_EQ(KBARRIER_SERIAL, serial);
			if (!episode)
				queue_wait(&ring, me);
		}
	}
	io_uring_queue_exit(&ring);
	for (unsigned int i = 0; i < count; i++) {
		kbarrier_leave(mine[i]);
		kbarrier_leave(peers[i]);
	}
}

static void check_refused(struct kbarrier_member *me, int err)
{
	struct io_uring_sqe sqe = { .opcode = IORING_OP_WRITE };

	CHECK_EQ(err, kbarrier_uring_prep_wait(&sqe, me));
	CHECK_EQ(IORING_OP_NOP, sqe.opcode);
}

TEST_F(uring, misuse)
{
	struct kbarrier *group = new_group(2, &self->attr);
	struct kbarrier_member *me = join(group, 0);
	struct io_uring_cqe cqe = { .res = POLLIN };
	pid_t child = kbt_fork();

	if (!child) {
		check_refused(me, -EPERM);
		_exit(0);
	}
	kbt_reap(child);
	check_refused(NULL, -EINVAL);
	ASSERT_EQ(-EINVAL, kbarrier_uring_prep_wait(NULL, me));
	ASSERT_EQ(-EINVAL, kbarrier_uring_finish_wait(&cqe, me));
	ASSERT_EQ(2, kbarrier_missing(me, NULL, 0));

	ASSERT_EQ(0, kbarrier_arrive(me));
	ASSERT_EQ(-EINVAL, kbarrier_uring_finish_wait(NULL, me));
	ASSERT_EQ(-EINVAL, kbarrier_uring_finish_wait(&cqe, NULL));
	/* A CQE proves nothing, and a failed poll is not retried for ever. */
	ASSERT_EQ(-EAGAIN, kbarrier_uring_finish_wait(&cqe, me));
	cqe.res = -EBADF;
	ASSERT_EQ(-EBADF, kbarrier_uring_finish_wait(&cqe, me));
	kbarrier_leave(me);
	kbarrier_close(group);
}

TEST_F(unsplit, refused_before_arriving)
{
	struct kbarrier *group = new_group(2, &self->attr);
	struct kbarrier_member *me = join(group, 0);

	check_refused(me, -EOPNOTSUPP);
	ASSERT_EQ(2, kbarrier_missing(me, NULL, 0));
	kbarrier_leave(me);
	kbarrier_close(group);
}

TEST_HARNESS_MAIN
