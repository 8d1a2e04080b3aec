// SPDX-License-Identifier: GPL-2.0
/* Which threads may use a member: any of its process, or only its own. */
#include <sys/syscall.h>

#include "../common/matrix.h"
#include "group.h"
#include "lockstep.h"
#include "workers.h"

/* Longer than it takes to notice a death, if there were one. */
#define GRACE (80 * KBT_MS)

static struct kbarrier *group;
static struct kbarrier_member *member;

struct scene {
	unsigned int joined, cue;
};

static struct scene *scene;

static void in_thread(void (*fn)(unsigned int rank, void *arg),
		      unsigned int rank)
{
	workers_finish(workers_start(rank, rank + 1, false, fn, NULL));
}

static void join_process(unsigned int rank, void *arg)
{
	CHECK_EQ(0, kbarrier_join_process(group, rank, &member));
	CHECK_EQ(rank, kbarrier_rank(member));
}

static void pass_member(unsigned int rank, void *arg)
{
	pass(member);
}

static void leave_member(unsigned int rank, void *arg)
{
	kbarrier_leave(member);
}

MATRIX(shared, KBT_ALGORITHMS, KBT_SLEEPING);

TEST_F(shared, by_threads_that_come_and_go)
{
	enum {
		EPISODES = 6
	};
	pid_t pid;

	group = new_group(2, &self->attr);
	pid = kbt_fork();
	if (!pid) {
		struct kbarrier_member *me = join(group, 1);

		/* Each side has to sleep in its turn. */
		for (int i = 0; i < EPISODES; i++) {
			kbt_sleep(i % 2 * 3 * KBT_MS);
			pass(me);
		}
		CHECK_EQ(-EPIPE, kbarrier_wait(me));
		check_culprit(me, 0, getppid());
		_exit(0);
	}
	in_thread(join_process, 0);
	for (int i = 0; i < EPISODES; i++) {
		kbt_sleep((i + 1) % 2 * 3 * KBT_MS);
		in_thread(pass_member, 0);
	}
	ASSERT_EQ(EPISODES, kbarrier_episode(member));
	in_thread(leave_member, 0);
	kbt_reap(pid);
}

MATRIX(split, KBT_SPLIT, KBT_DEFAULT);

static void give_and_arrive(unsigned int rank, void *arg)
{
	CHECK(!readable(kbarrier_member_fd(member)));
	CHECK_EQ(0, give(member, 40));
	CHECK_EQ(0, kbarrier_arrive(member));
}

TEST_F(split, one_thread_arrives_and_another_finishes)
{
	struct kbarrier_member *peer;
	union kbarrier_value sum;

	group = new_group(2, &self->attr);
	peer = join(group, 1);
	in_thread(join_process, 0);
	in_thread(give_and_arrive, 0);
	ASSERT_EQ(0, give(peer, 2));
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(peer));
	AWAIT(readable(kbarrier_member_fd(member)));
	ASSERT_EQ(0, kbarrier_test(member));
	ASSERT_EQ(0, kbarrier_result(member, &sum));
	ASSERT_EQ(42, sum.i64);
}

MATRIX(life, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(life, bad_arguments)
{
	struct kbarrier_member *me = POISON;

	group = new_group(2, &self->attr);
	join(group, 0);
	in_thread(join_process, 1);
	EXPECT_EQ(-EINVAL, kbarrier_join_process(NULL, 0, &me));
	EXPECT_EQ(-EINVAL, kbarrier_join_process(group, 0, NULL));
	EXPECT_EQ(-EINVAL, kbarrier_join_process(group, 2, &me));
	EXPECT_EQ(-EBUSY, kbarrier_join_process(group, 0, &me));
	EXPECT_EQ(-EBUSY, kbarrier_join_process(group, KBARRIER_ANY_RANK, &me));
	EXPECT_EQ(-EBUSY, kbarrier_join(group, 1, &me));
	EXPECT_EQ(POISON, me);
}

TEST_F(life, a_child_neither_inherits_nor_ends_it)
{
	struct kbarrier_member *peer;
	pid_t pid;

	group = new_group(2, &self->attr);
	peer = join(group, 1);
	join_process(0, NULL);
	pid = kbt_fork();
	if (!pid) {
		CHECK_EQ(-EPERM, kbarrier_wait(member));
		kbarrier_leave(member);
		_exit(0);
	}
	kbt_reap(pid);
	ASSERT_EQ(-ETIMEDOUT, wait_for(peer, GRACE));
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(member));
}

static void *end_on_cue(void *end)
{
	AWAIT(OBSERVE(scene->cue));
	pass(member);
	AWAIT(OBSERVE(scene->cue) == 2);
	((void (*)(void))end)();
	return NULL;
}

/*
 * The victim's member outlives the thread that joined and the main thread. A
 * third thread then calls @end.
 */
static pid_t check_death(const struct kbarrier_attr *attr, void (*end)(void))
{
	struct kbarrier_member *me;
	pid_t pid;

	scene = kbt_shared(sizeof(*scene));
	group = new_group(2, attr);
	me = join(group, 1);
	pid = kbt_fork();
	if (!pid) {
		/* It outlives the thread that is tied to us. */
		alarm(TEST_TIMEOUT_DEFAULT);
		in_thread(join_process, 0);
		pthread_detach(kbt_thread(end_on_cue, (void *)end));
		ANNOUNCE(scene->joined);
		syscall(SYS_exit, 0);
	}
	AWAIT(OBSERVE(scene->joined) && kbt_task_state(pid) == 'Z');
	CHECK_EQ(-ETIMEDOUT, wait_for(me, GRACE));
	ANNOUNCE(scene->cue);
	pass(me);

	ANNOUNCE(scene->cue);
	CHECK_EQ(-EOWNERDEAD, kbarrier_wait(me));
	check_culprit(me, 0, pid);
	return pid;
}

static void exit_process(void)
{
	_exit(0);
}

TEST_F(life, ends_with_the_process)
{
	kbt_reap(check_death(&self->attr, exit_process));
}

static void kill_process(void)
{
	raise(SIGKILL);
}

TEST_F(life, ends_with_a_kill)
{
	kbt_kill(check_death(&self->attr, kill_process));
}

static void exec_sleep(void)
{
	execlp("sleep", "sleep", "1000", NULL);
	FAIL("cannot run sleep");
}

TEST_F(life, ends_at_exec)
{
	kbt_kill(check_death(&self->attr, exec_sleep));
}

#ifndef __SANITIZE_THREAD__ /* which has a thread of its own */
static void exit_thread(void)
{
	syscall(SYS_exit, 0);
}

TEST_F(life, ends_with_the_last_thread)
{
	kbt_reap(check_death(&self->attr, exit_thread));
}
#endif

MATRIX(ordinary, KBT_ALGORITHMS, KBT_DEFAULT);

static void no_progress(void *arg)
{
}

static void check_refused(unsigned int rank, void *arg)
{
	union kbarrier_value value;

	CHECK_EQ(-EPERM, kbarrier_wait(member));
	CHECK_EQ(-EPERM, try_wait(member));
	CHECK_EQ(-EPERM, kbarrier_wait_progress(member, no_progress, NULL));
	CHECK_EQ(-EPERM, kbarrier_arrive(member));
	CHECK_EQ(-EPERM, kbarrier_test(member));
	CHECK_EQ(-EPERM, kbarrier_member_fd(member));
	CHECK_EQ(-EPERM, give(member, 1));
	CHECK_EQ(-EPERM, kbarrier_result(member, &value));
	CHECK_EQ(rank, kbarrier_rank(member));
}

static void look_on(unsigned int rank, void *arg)
{
	CHECK_EQ(0, kbarrier_episode(member));
	CHECK_EQ(3, kbarrier_missing(member, NULL, 0));
}

TEST_F(ordinary, another_thread_is_refused_and_changes_nothing)
{
	struct lockstep all = lockstep_join(new_group(3, &self->attr), -1);

	member = all.members[1];
	in_thread(check_refused, 1);
	in_thread(look_on, 1);
	lockstep_episode(&all);
}

static void join_until_cue(unsigned int rank, void *arg)
{
	unsigned int cue = OBSERVE(scene->cue);

	member = join(group, rank);
	ANNOUNCE(scene->joined);
	AWAIT(OBSERVE(scene->cue) != cue);
}

/* Returns a thread that has joined as rank 0, and will end on cue. */
static struct workers *start_owner(void)
{
	unsigned int joined = OBSERVE(scene->joined);
	struct workers *owner = workers_start(0, 1, false, join_until_cue,
					      NULL);

	AWAIT(OBSERVE(scene->joined) != joined);
	return owner;
}

static void wait_in_vain(unsigned int rank, void *arg)
{
	CHECK_EQ(-EPERM, kbarrier_wait(member));
}

MATRIX(owner, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(owner, ends_while_another_thread_tries_its_member)
{
	scene = kbt_shared(sizeof(*scene));
	for (unsigned int round = kbt_scaled(100); round--;) {
		struct workers *owner;
		int ret;

		group = new_group(2, &self->attr);
		owner = start_owner();
		/* So that the member's end unmaps the group. */
		kbarrier_close(group);
		ANNOUNCE(scene->cue);
		do {
			check_refused(0, NULL);
			sched_yield();
		} while ((ret = kbarrier_missing(member, NULL, 0)) == 2);
		ASSERT_EQ(-EPERM, ret);
		workers_finish(owner);
		/* The next thread may well get the same identity. */
		in_thread(wait_in_vain, 0);
		kbarrier_leave(member);
	}
}

TEST_F(owner, may_end_once_another_thread_has_made_it_leave)
{
	struct kbarrier_member *peer;
	struct workers *owner;

	scene = kbt_shared(sizeof(*scene));
	self->attr.flags = KBARRIER_DYNAMIC;
	group = new_group(2, &self->attr);
	peer = join(group, 1);
	owner = start_owner();
	kbarrier_leave(member);

	/* The rank is free at once, and its new holder is not harmed. */
	member = join(group, 0);
	ANNOUNCE(scene->cue);
	workers_finish(owner);
	ASSERT_EQ(-ETIMEDOUT, wait_for(peer, GRACE));
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(member));
}

TEST_F(owner, ends_while_another_thread_makes_it_leave)
{
	scene = kbt_shared(sizeof(*scene));
	for (unsigned int round = kbt_scaled(100); round--;) {
		struct kbarrier_member *peer;
		struct workers *owner;
		int ret;

		group = new_group(2, &self->attr);
		peer = join(group, 1);
		owner = start_owner();
		ANNOUNCE(scene->cue);
		kbt_burn(round * 2 * KBT_US);
		kbarrier_leave(member);
		workers_finish(owner);
		ret = kbarrier_wait(peer);
		ASSERT_TRUE(ret == -EPIPE || ret == -EOWNERDEAD);
		check_culprit(peer, 0, getpid());
		kbarrier_leave(peer);
		kbarrier_close(group);
	}
}

TEST_HARNESS_MAIN
