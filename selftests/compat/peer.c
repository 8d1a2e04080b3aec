// SPDX-License-Identifier: GPL-2.0
/* The program that peer.h describes. It is built once for each library. */
#include <errno.h>
#include <linux/futex.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <kbarrier.h>

#include "../common/clock.h"
#include "../common/task.h"
#include "peer.h"

static char **arguments;
static int sock;
static struct job *job;
static struct kbarrier *group;
static struct kbarrier_member *me;
static int64_t episode;

long __real_syscall(long number, ...);
long __wrap_syscall(long number, ...);

static bool is_futex_wait(long number, long op)
{
#ifdef SYS_futex_waitv
	if (number == SYS_futex_waitv)
		return true;
#endif
	op &= FUTEX_CMD_MASK;
	return number == SYS_futex &&
	       (op == FUTEX_WAIT || op == FUTEX_WAIT_BITSET);
}

/* A sleeper that wakes now and then to look for deaths hides lost wake-ups. */
long __wrap_syscall(long number, ...)
{
	va_list list;
	long arg[6];

	va_start(list, number);
	for (int i = 0; i < 6; i++)
		arg[i] = va_arg(list, long);
	va_end(list);
	if (job && job->endless_sleeps && is_futex_wait(number, arg[1])) {
		arg[3] = 0;
		BUMP(job->sleeps);
	}
	return __real_syscall(number, arg[0], arg[1], arg[2], arg[3], arg[4],
			      arg[5]);
}

static int wait_by_polling(void)
{
	struct pollfd event = { kbarrier_member_fd(me), POLLIN, 0 };
	int ret = kbarrier_arrive(me);

	CHECK(event.fd >= 0);
	BUMP(job->waits);
	if (ret && ret != -EALREADY)
		return ret;
	do {
		CHECK_EQ(1, poll(&event, 1, -1));
		ret = kbarrier_test(me);
	} while (ret == -EAGAIN);
	return ret;
}

static int wait_by_testing(void)
{
	int ret = kbarrier_arrive(me);

	BUMP(job->waits);
	if (!ret || ret == -EALREADY)
		AWAIT((ret = kbarrier_test(me)) != -EAGAIN);
	return ret;
}

static int wait_by(enum peer_op way, int ms)
{
	struct timespec deadline = kbt_after(ms * KBT_MS);

	if (way == PEER_POLL)
		return wait_by_polling();
	if (way == PEER_TEST)
		return wait_by_testing();
	BUMP(job->waits);
	return way == PEER_WAIT ? kbarrier_wait(me) :
				  kbarrier_timedwait(me, &deadline);
}

static int64_t mark(int rank)
{
	return (episode + 1) * (rank + 1);
}

/* Every runner has arrived, and shows what it wrote. Returns the sum. */
static int64_t check_marks(void)
{
	int64_t sum = 0;

	for (int rank = 0; rank < MAX_PEERS; rank++) {
		if (!(job->runners & 1U << rank))
			continue;
		CHECK_EQ(mark(rank), job->marks[episode % 2][rank]);
		sum += mark(rank);
	}
	return sum;
}

static void complete(struct kbarrier_member *member, void *arg)
{
	CHECK(member == me && arg == job);
	check_marks();
	CHECK_EQ(episode, job->next_completion++);
}

static enum kbarrier_op operation(void)
{
	return KBARRIER_SUM_I64 + episode % KBARRIER_MAX_F64;
}

static void contribute(int rank)
{
	union kbarrier_value value = { .i64 = mark(rank) };

	/* Inexact, so that the order of a sum shows in its last bits. */
	if (operation() >= KBARRIER_SUM_F64)
		value.f64 = 1.0 / (double)mark(rank);
	CHECK_EQ(0, kbarrier_contribute(me, operation(), value));
}

static void check_result(int rank, int64_t sum)
{
	const uint64_t *previous = job->results[(episode + 1) % 2];
	union kbarrier_value result;

	CHECK_EQ(0, kbarrier_result(me, &result));
	if (operation() == KBARRIER_SUM_I64)
		CHECK_EQ(sum, result.i64);
	job->results[episode % 2][rank] = result.u64;
	for (unsigned int other = 0; other < job->count; other++)
		CHECK_EQ(previous[rank], previous[other]);
}

static int checked_episode(enum peer_op way)
{
	int rank = kbarrier_rank(me), ret;
	int64_t sum;

	job->marks[episode % 2][rank] = mark(rank);
	if (job->reduce)
		contribute(rank);
	ret = wait_by(way, 0);
	if (ret < 0)
		return ret;

	sum = check_marks();
	if (job->reduce)
		check_result(rank, sum);
	if (job->completion)
		CHECK_EQ(episode + 1, job->next_completion);
	if (ret == KBARRIER_SERIAL)
		CHECK_EQ(episode, job->next_serial++);
	return 0;
}

static bool has_work(void)
{
	episode = kbarrier_episode(me);
	return episode < job->end;
}

static int run(enum peer_op way)
{
	int err = 0;

	while (!err && has_work())
		err = checked_episode(way);
	return err;
}

static int leave(void)
{
	kbarrier_leave(me);
	me = NULL;
	return 0;
}

static int visit(enum peer_op way)
{
	bool more;

	do {
		CHECK_EQ(0, kbarrier_join(group, KBARRIER_ANY_RANK, &me));
		more = has_work();
		if (more)
			CHECK_EQ(0, checked_episode(way));
		leave();
	} while (more);
	return 0;
}

static int missing(void)
{
	unsigned int ranks[MAX_PEERS];
	int count = kbarrier_missing(me, ranks, MAX_PEERS), bits = 0;

	for (int i = 0; i < count; i++)
		bits |= 1 << ranks[i];
	return count < 0 ? count : bits;
}

static int attach(enum peer_op op, struct kbarrier **handle)
{
	struct kbarrier_attr attr = KBARRIER_ATTR_INIT;
	int fd, err;

	attr.algorithm = job->algorithm;
	attr.backend = job->backend;
	attr.wait = job->wait;
	attr.flags = job->flags;
	if (job->completion) {
		attr.completion = complete;
		attr.completion_arg = job;
	}
	if (op == PEER_CREATE)
		return kbarrier_create(job->count, &attr, handle);
	if (op == PEER_OPEN)
		return kbarrier_open(job->name, job->count, &attr, handle);

	fd = op == PEER_IMPORT ? kbt_receive_fd(sock) :
				 dup(kbarrier_group_fd(group));
	err = kbarrier_import(fd, &attr, handle);
	close(fd);
	return err;
}

static int reopen(void)
{
	struct kbarrier *second = NULL;
	int err = attach(PEER_REOPEN, &second);

	kbarrier_close(second);
	return err;
}

static int fork_child(bool holds)
{
	struct pollfd hangup = { .fd = sock };
	pid_t pid = fork();

	CHECK(pid >= 0);
	if (pid) {
		if (!holds)
			kbt_reap(pid);
		return 0;
	}
	/* A holder outlives its parent, but not the test. */
	if (holds)
		poll(&hangup, 1, -1);
	leave();
	kbarrier_close(group);
	exit(0);
}

static int enter_pid_namespace(void)
{
	if (unshare(CLONE_NEWPID) && unshare(CLONE_NEWUSER | CLONE_NEWPID))
		return -errno;
	if (kbt_fork())
		kbt_linger();
	return 0;
}

static void *serve(void *unused);

static _Noreturn void change_thread(enum peer_op op)
{
	kbt_thread(serve, NULL);
	if (op == PEER_END_THREAD)
		pthread_exit(NULL);
	if (op == PEER_END_THREAD_RAW)
		syscall(SYS_exit, 0);
	kbt_linger();
}

static int obey(enum peer_op op, int arg)
{
	switch (op) {
	case PEER_CREATE:
	case PEER_OPEN:
	case PEER_IMPORT:
		return attach(op, &group);
	case PEER_EXPORT:
		kbt_send_fd(sock, kbarrier_group_fd(group));
		return 0;
	case PEER_UNLINK:
		return kbarrier_unlink(group);
	case PEER_ABORT:
		return kbarrier_abort(group);
	case PEER_CLOSE:
		kbarrier_close(group);
		group = NULL;
		return 0;
	case PEER_JOIN:
		return kbarrier_join(group, arg, &me);
#ifndef RELEASED
	case PEER_JOIN_PROCESS:
		return kbarrier_join_process(group, arg, &me);
#endif
	case PEER_LEAVE:
		return leave();
	case PEER_MISSING:
		return missing();
	case PEER_WAIT:
	case PEER_TIMEDWAIT:
	case PEER_POLL:
	case PEER_TEST:
		return wait_by(op, arg);
	case PEER_RUN:
		return run(arg);
	case PEER_VISIT:
		return visit(arg);
	case PEER_PARK_THREAD:
	case PEER_END_THREAD:
	case PEER_END_THREAD_RAW:
		change_thread(op);
	case PEER_EXIT:
		exit(0);
	case PEER_EXEC:
		execv(arguments[0], arguments);
		FAIL("cannot run %s", arguments[0]);
	case PEER_FORK_HOLDER:
	case PEER_FORK_QUITTER:
		return fork_child(op == PEER_FORK_HOLDER);
	case PEER_REOPEN:
		return reopen();
	case PEER_UNSHARE:
		return enter_pid_namespace();
	default:
		FAIL("no such request: %d", op);
	}
}

static void *serve(void *unused)
{
	struct peer_reply reply = { 0 };
	struct peer_request request;

	(void)unused;
	CHECK_EQ(0, prctl(PR_SET_PDEATHSIG, SIGKILL));
	for (;;) {
		reply.pid = getpid();
		reply.tid = gettid();
		reply.episode = kbarrier_episode(me);
		reply.culprit = kbarrier_culprit(me, &reply.culprit_pid);
		if (write(sock, &reply, sizeof(reply)) != sizeof(reply) ||
		    read(sock, &request, sizeof(request)) != sizeof(request))
			_exit(1);
		reply.ret = obey(request.op, request.arg);
	}
}

int main(int argc, char **argv)
{
	CHECK_EQ(3, argc);
	arguments = argv;
	sock = atoi(argv[1]);
	job = mmap(NULL, sizeof(*job), PROT_READ | PROT_WRITE, MAP_SHARED,
		   atoi(argv[2]), 0);
	CHECK(job != MAP_FAILED);
	serve(NULL);
}
