// SPDX-License-Identifier: GPL-2.0
/* However a member's thread ends, the survivors are told, and told whose. */
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "../common/matrix.h"
#include "workers.h"
#include "group.h"
#include "lockstep.h"

#define COUNT 4

/*
 * The victim is a child process. Of the survivors, one is blocked in a wait,
 * one looks now and then, and one is late, so that the episode cannot pass.
 */
enum role {
	VICTIM,
	BLOCKED,
	LOOKING,
	LATE
};

struct scene {
	struct kbarrier *group;
	unsigned int ranks[COUNT];
	struct kbarrier_member *victim, *looking, *late;
	struct workers *blocked;
	unsigned int joined, cue;
	pid_t pid, heir;
};

static struct scene *scene;

static void victim_join(void)
{
	scene->victim = join(scene->group, scene->ranks[VICTIM]);
	ANNOUNCE(scene->joined);
}

static void victim_join_until_cue(void)
{
	victim_join();
	AWAIT(OBSERVE(scene->cue));
}

static void block(unsigned int rank, void *group)
{
	struct kbarrier_member *me = join(group, rank);

	CHECK_EQ(-EOWNERDEAD, kbarrier_wait(me));
	check_culprit(me, scene->ranks[VICTIM], scene->pid);
	kbarrier_leave(me);
}

/* Returns once all but @missing members have arrived. */
static void set_scene(const struct kbarrier_attr *attr, void (*victim)(void),
		      int missing)
{
	uint64_t random = kbt_seed(attr->algorithm * 4 + attr->wait);
	unsigned int rank;
	pid_t pid;

	scene = kbt_shared(sizeof(*scene));
	scene->group = new_group(COUNT, attr);
	kbt_shuffle(&random, scene->ranks, COUNT);
	scene->looking = join(scene->group, scene->ranks[LOOKING]);
	scene->late = join(scene->group, scene->ranks[LATE]);
	CHECK_EQ(-ETIMEDOUT, try_wait(scene->looking));

	pid = kbt_fork();
	if (!pid) {
		/* Some victims outlive the thread that is tied to us. */
		alarm(TEST_TIMEOUT_DEFAULT);
		victim();
		kbt_linger();
	}
	scene->pid = pid;
	AWAIT(OBSERVE(scene->joined));

	rank = scene->ranks[BLOCKED];
	scene->blocked = workers_start(rank, rank + 1, false, block,
				       scene->group);
	await_missing(scene->looking, missing);
}

static void check_survivors(void)
{
	CHECK_EQ(-EOWNERDEAD, poll_wait(scene->looking));
	workers_finish(scene->blocked);
	check_culprit(scene->looking, scene->ranks[VICTIM], scene->pid);

	/* The first cause sticks. */
	CHECK_EQ(0, kbarrier_abort(scene->group));
	CHECK_EQ(-EOWNERDEAD, kbarrier_wait(scene->late));
	CHECK_EQ(-EOWNERDEAD, kbarrier_wait(scene->looking));
	check_culprit(scene->late, scene->ranks[VICTIM], scene->pid);
}

/* The member dies on cue, and its process lives on. */
static void play(const struct kbarrier_attr *attr, void (*victim)(void))
{
	set_scene(attr, victim, 2);
	ANNOUNCE(scene->cue);
	check_survivors();
	kbt_kill(scene->pid);
}

MATRIX(killed, KBT_ALGORITHMS, KBT_POLICIES);

TEST_F(killed, before_arriving)
{
	set_scene(&self->attr, victim_join, 2);
	/* Not reaped: a zombie is dead too. */
	ASSERT_EQ(0, kill(scene->pid, SIGKILL));
	check_survivors();
	kbt_kill(scene->pid);
}

static void victim_wait(void)
{
	victim_join();
	FAIL("the victim's wait gave %d", kbarrier_wait(scene->victim));
}

/* Spinning or asleep, as the policy has it, and with some signals sent. */
TEST_F(killed, while_waiting)
{
	set_scene(&self->attr, victim_wait, 1);
	if (self->attr.wait != KBARRIER_WAIT_SPIN)
		AWAIT(kbt_task_state(scene->pid) == 'S');
	kbt_kill(scene->pid);

	/* With no help from anybody who looks. */
	workers_finish(scene->blocked);
	ASSERT_EQ(-EOWNERDEAD, try_wait(scene->looking));
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(scene->late));
}

/* These differ in how the death is noticed, which no wait policy changes. */
MATRIX(ends, KBT_ALGORITHMS, KBT_DEFAULT);

static void victim_exit(void)
{
	victim_join_until_cue();
	_exit(0);
}

TEST_F(ends, process_exits)
{
	set_scene(&self->attr, victim_exit, 2);
	ANNOUNCE(scene->cue);
	check_survivors();
	kbt_reap(scene->pid);
}

static void *thread_returns(void *unused)
{
	victim_join_until_cue();
	return NULL;
}

static void victim_thread_returns(void)
{
	kbt_thread(thread_returns, NULL);
}

TEST_F(ends, thread_returns)
{
	play(&self->attr, victim_thread_returns);
}

static void *thread_vanishes(void *unused)
{
	victim_join_until_cue();
	syscall(SYS_exit, 0);
	return NULL;
}

static void victim_thread_vanishes(void)
{
	kbt_thread(thread_vanishes, NULL);
}

TEST_F(ends, thread_bypasses_the_c_library)
{
	play(&self->attr, victim_thread_vanishes);
}

static void *thread_lingers(void *unused)
{
	kbt_linger();
}

static void victim_main_thread_exits(void)
{
	kbt_thread(thread_lingers, NULL);
	victim_join_until_cue();
	pthread_exit(NULL);
}

TEST_F(ends, main_thread_exits)
{
	play(&self->attr, victim_main_thread_exits);
}

static void exec_sleep(void)
{
	execlp("sleep", "sleep", "1000", NULL);
	FAIL("cannot run sleep");
}

static void victim_exec(void)
{
	victim_join_until_cue();
	exec_sleep();
}

TEST_F(ends, exec)
{
	play(&self->attr, victim_exec);
}

static void *thread_execs(void *unused)
{
	AWAIT(OBSERVE(scene->cue));
	exec_sleep();
	return NULL;
}

/* The thread that execs takes over the dead member's thread id. */
static void victim_sibling_execs(void)
{
	kbt_thread(thread_execs, NULL);
	victim_join();
}

TEST_F(ends, another_thread_execs)
{
	play(&self->attr, victim_sibling_execs);
}

static void victim_with_heir(void)
{
	join(scene->group, scene->ranks[VICTIM]);
	if (fork())
		return;
	alarm(TEST_TIMEOUT_DEFAULT);
	scene->heir = getpid();
	ANNOUNCE(scene->joined);
}

TEST_F(ends, child_still_holds_the_group)
{
	/* The orphan becomes our child. qemu-user leaves it to init. */
	bool adopts = !prctl(PR_SET_CHILD_SUBREAPER, 1);

	set_scene(&self->attr, victim_with_heir, 2);
	kbt_kill(scene->pid);
	check_survivors();
	ASSERT_EQ(0, kill(scene->heir, SIGKILL));
	if (adopts)
		kbt_kill(scene->heir);
}

MATRIX(alive, KBT_ALGORITHMS, KBT_DEFAULT);

/* In their last episode, members exit at once and without leaving. */
static void pass_and_exit(unsigned int rank, void *group)
{
	pass(join(group, rank));
}

TEST_F(alive, exit_right_after_the_last_wait)
{
	for (unsigned int round = 2 * kbt_scaled(5); round--;) {
		struct kbarrier *group = new_group(5, &self->attr);
		struct kbarrier_member *me = join(group, 0);
		struct workers *workers;

		workers = workers_start(1, 5, round % 2, pass_and_exit, group);
		pass(me);
		workers_finish(workers);
		ASSERT_EQ(-EOWNERDEAD, poll_wait(me));
		kbarrier_leave(me);
		kbarrier_close(group);
	}
}

TEST_F(alive, death_after_leaving_is_a_departure)
{
	struct lockstep lockstep = lockstep_join(new_group(3, &self->attr), 1);
	pid_t pid = kbt_fork();

	if (!pid) {
		pass_once(1, lockstep.group);
		_exit(0);
	}
	lockstep_pass(&lockstep);
	kbt_reap(pid);
	lockstep_fail(&lockstep, -EPIPE);
	check_culprit(lockstep.members[0], 1, pid);
}

TEST_F(alive, unnoticed_death_comes_before_an_abort)
{
	struct lockstep lockstep = lockstep_join(new_group(3, &self->attr), 1);

	kbt_kill(idle_member(lockstep.group, 1));
	ASSERT_EQ(0, kbarrier_abort(lockstep.group));
	lockstep_fail(&lockstep, -EOWNERDEAD);
}

MATRIX(stopped, KBT_DEFAULT, KBT_POLICIES);

TEST_F(stopped, is_late_and_not_dead)
{
	struct kbarrier *group = new_group(2, &self->attr);
	struct kbarrier_member *me = join(group, 0);
	unsigned int *cue = kbt_shared(sizeof(*cue));
	pid_t pid = kbt_fork();
	unsigned int late;

	if (!pid) {
		me = join(group, 1);
		pass(me);
		AWAIT(OBSERVE(*cue));
		pass(me);
		_exit(0);
	}

	/* Stopped and continued within a wait, which carries on. */
	await_missing(me, 1);
	kbt_stop(pid);
	ASSERT_EQ(0, kill(pid, SIGCONT));
	pass(me);

	/* For longer than it takes to notice a death. */
	kbt_stop(pid);
	ASSERT_EQ(-ETIMEDOUT, wait_for(me, 110 * KBT_MS));
	ASSERT_EQ(1, kbarrier_missing(me, &late, 1));
	ASSERT_EQ(1U, late);
	ANNOUNCE(*cue);
	ASSERT_EQ(0, kill(pid, SIGCONT));
	pass(me);
	kbt_reap(pid);
}

TEST_HARNESS_MAIN
