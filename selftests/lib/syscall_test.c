// SPDX-License-Identifier: GPL-2.0
/* An episode in which nobody sleeps makes no system call. */
#include <sys/ptrace.h>
#include <sys/syscall.h>

#include "../common/matrix.h"
#include "group.h"
#include "tracer.h"
#include "lockstep.h"

#define COUNT 5

/* The child's system calls so far, as counted by its tracer. */
struct calls {
	unsigned int all;
	unsigned int sleeps_and_wakes;
};

static struct calls *calls;

static void count_call(uint64_t number)
{
	/* These are system calls only where the vDSO cannot answer. */
	if (number == SYS_clock_gettime || number == SYS_getcpu)
		return;
	BUMP(calls->all);
	if (number == SYS_futex || number == SYS_ioctl)
		BUMP(calls->sleeps_and_wakes);
}

static void trace(pid_t pid)
{
	struct __ptrace_syscall_info info;

	await_tracee(pid);
	while (resume_tracee(pid, PTRACE_SYSCALL)) {
		CHECK(ptrace(PTRACE_GET_SYSCALL_INFO, pid, sizeof(info),
			     &info) > 0);
		if (info.op == PTRACE_SYSCALL_INFO_ENTRY)
			count_call(info.entry.nr);
	}
}

/* Only a wait that times out may make a call, to look for dead members. */
static void quiet_episode(struct lockstep *lockstep)
{
	unsigned int passed = 0;

	while (passed != (1U << COUNT) - 1) {
		unsigned int rank = kbt_below(&lockstep->random, COUNT);
		unsigned int before = PEEK(calls->all);
		int ret;

		if (passed & 1U << rank)
			continue;
		ret = try_wait(lockstep->members[rank]);
		if (ret == -ETIMEDOUT)
			continue;
		CHECK(ret >= 0);
		CHECK_EQ(before, PEEK(calls->all));
		passed |= 1U << rank;
	}
}

static void quiet_split_episode(struct lockstep *lockstep)
{
	unsigned int before = PEEK(calls->all);

	for (int rank = 1; rank < COUNT; rank++)
		CHECK_EQ(0, kbarrier_arrive(lockstep->members[rank]));
	for (int rank = 0; rank < COUNT; rank++)
		pass(lockstep->members[rank]);
	CHECK_EQ(before, PEEK(calls->all));
}

/* The tracer does see a sleep, and a sleeper that has gone costs nothing. */
static void sleepy_episode(struct lockstep *lockstep)
{
	unsigned int before = PEEK(calls->sleeps_and_wakes);
	uint64_t patience = KBT_MS;

	while (PEEK(calls->sleeps_and_wakes) == before) {
		CHECK_EQ(-ETIMEDOUT, wait_for(lockstep->members[0], patience));
		patience *= 2;
	}
	CHECK_EQ(1, lockstep_pass(lockstep));
}

static void run_episodes(const struct kbarrier_attr *attr)
{
	struct lockstep lockstep = lockstep_join(new_group(COUNT, attr), -1);
	unsigned int before;

	trace_me();
	if (attr->wait != KBARRIER_WAIT_SPIN)
		sleepy_episode(&lockstep);

	before = PEEK(calls->sleeps_and_wakes);
	for (unsigned int episodes = kbt_scaled(20); episodes--;) {
		quiet_episode(&lockstep);
		if (KBT_SPLIT & KBT_ONLY(attr->algorithm))
			quiet_split_episode(&lockstep);
	}
	CHECK_EQ(before, PEEK(calls->sleeps_and_wakes));
}

MATRIX(episodes, KBT_ALGORITHMS, KBT_POLICIES);

TEST_F(episodes, stay_in_user_space)
{
	pid_t pid;

	if (!tracing_works())
		SKIP(return, "needs ptrace");
	calls = kbt_shared(sizeof(*calls));
	pid = kbt_fork();
	if (!pid) {
		run_episodes(&self->attr);
		_exit(0);
	}
	trace(pid);
}

TEST_HARNESS_MAIN
