// SPDX-License-Identifier: GPL-2.0
/*
 * A process is stopped at each system call that it makes on a name. We use that
 * name meanwhile, and what the process goes on to do must not take it from us.
 */
#include <fcntl.h>
#include <sys/file.h>
#include <sys/ptrace.h>

#include "../common/matrix.h"
#include "group.h"
#include "named.h"
#include "tracer.h"

/* Returns false if the child exited before its stop number @stops. */
static bool run_until(pid_t pid, unsigned int stops)
{
	await_tracee(pid);
	while (stops--)
		if (!resume_tracee(pid, PTRACE_SYSCALL))
			return false;
	return true;
}

static void let_go(pid_t pid, bool killed)
{
	if (killed)
		kbt_kill(pid);
	else
		CHECK_EQ(0, resume_tracee(pid, PTRACE_CONT));
}

enum past {
	UNUSED,
	HOLDER_KILLED,
	MEMBER_KILLED,
};

/* Returns a process that still holds the old group, or 0. */
static pid_t use_name(enum past past, const struct kbarrier_attr *attr)
{
	struct kbarrier *group;

	if (past == UNUSED)
		return 0;
	group = open_named(2, attr);
	if (past == HOLDER_KILLED) {
		kbt_kill(start_helper(group));
		return 0;
	}
	kbt_kill(idle_member(group, 0));
	return start_helper(group);
}

static void check_still_named(struct kbarrier *group,
			      const struct kbarrier_attr *attr)
{
	struct kbarrier *again = open_named(2, attr);

	check_same(group, again, true);
	kbarrier_close(again);
	CHECK_EQ(0, kbarrier_unlink(group));
	kbarrier_close(group);
}

/* The child opens and closes. Returns false once there are no more stops. */
static bool meet(const struct kbarrier_attr *attr, enum past past,
		 unsigned int stop, bool killed)
{
	unsigned int *ours_is_open = kbt_shared(sizeof(*ours_is_open));
	pid_t helper = use_name(past, attr), pid = kbt_fork();
	struct kbarrier_member *me;
	struct kbarrier *group;
	bool stopped;

	if (!pid) {
		trace_me();
		group = open_named(2, attr);
		if (PEEK(*ours_is_open))
			CHECK_EQ(-EBUSY, kbarrier_join(group, 1, &me));
		kbarrier_close(group);
		_exit(0);
	}
	stopped = run_until(pid, stop);
	group = open_named(2, attr);
	me = join(group, 1);
	POKE(*ours_is_open, 1);
	if (stopped)
		let_go(pid, killed);
	check_still_named(group, attr);
	kbarrier_leave(me);
	if (helper)
		kbt_kill(helper);
	kbt_unshare(ours_is_open, sizeof(*ours_is_open));
	return stopped;
}

/* A call has a stop before it and one after. A short run skips most calls. */
static unsigned int stride(void)
{
	return kbt_scaled(100) < 100 ? 14 : 2;
}

static void meet_at_each_stop(const struct kbarrier_attr *attr, enum past past,
			      bool killed)
{
	unsigned int stop = 0;

	do {
		stop += stride();
		kbt_context("(stop %u)", stop);
	} while (meet(attr, past, stop, killed));
	CHECK(stop > 20);
}

MATRIX(stopped, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(stopped, at_a_new_name)
{
	if (!tracing_works())
		SKIP(return, "needs ptrace");
	meet_at_each_stop(&self->attr, UNUSED, false);
}

TEST_F(stopped, at_a_stale_name)
{
	if (!tracing_works())
		SKIP(return, "needs ptrace");
	meet_at_each_stop(&self->attr, HOLDER_KILLED, false);
}

TEST_F(stopped, at_a_dead_group)
{
	if (!tracing_works())
		SKIP(return, "needs ptrace");
	meet_at_each_stop(&self->attr, MEMBER_KILLED, false);
}

TEST_F(stopped, and_killed)
{
	if (!tracing_works())
		SKIP(return, "needs ptrace");
	meet_at_each_stop(&self->attr, HOLDER_KILLED, true);
}

TEST_F(stopped, in_unlink)
{
	bool stopped = true;

	if (!tracing_works())
		SKIP(return, "needs ptrace");
	for (unsigned int stop = 0; stopped; stop += 2) {
		struct kbarrier *old = open_named(3, &self->attr), *new;
		pid_t pid = kbt_fork();

		if (!pid) {
			trace_me();
			kbarrier_unlink(old);
			_exit(0);
		}
		kbt_context("(stop %u)", stop);
		stopped = run_until(pid, stop);
		kbarrier_unlink(old);
		new = open_named(2, &self->attr);
		if (stopped)
			let_go(pid, false);
		check_still_named(new, &self->attr);
		kbarrier_close(old);
	}
}

TEST_F(stopped, and_killed_leaves_nothing_for_good)
{
	bool stopped = true;

	if (!tracing_works() || !own_shm(NULL))
		SKIP(return, "needs ptrace and a mount namespace");
	for (unsigned int stop = 0; stopped; stop += stride()) {
		pid_t pid = kbt_fork();

		if (!pid) {
			trace_me();
			kbarrier_close(open_named(2, &self->attr));
			_exit(0);
		}
		stopped = run_until(pid, stop);
		if (stopped)
			kbt_kill(pid);

		/* Any new process sweeps, whichever name it is after. */
		pid = kbt_fork();
		if (!pid) {
			struct kbarrier *group;

			CHECK_EQ(0, kbarrier_open("x", 1, &self->attr, &group));
			kbarrier_close(group);
			_exit(0);
		}
		kbt_reap(pid);
		ASSERT_EQ(0U, kbt_count_entries("/dev/shm/kbarrier-0"));
	}
}

/* That release locks the whole directory for each call. */
TEST_F(stopped, in_release_1_0)
{
	struct kbarrier *first, *second;
	int dir;

	if (!own_shm(NULL))
		SKIP(return, "needs a mount namespace");
	first = open_named(2, &self->attr);
	dir = open("/dev/shm/kbarrier-0", O_RDONLY);
	ASSERT_EQ(0, flock(dir, LOCK_EX | LOCK_NB));

	check_still_named(first, &self->attr);
	second = open_named(3, &self->attr);
	kbarrier_close(second);
	kbarrier_close(open_named(4, &self->attr));
}

TEST_HARNESS_MAIN
