// SPDX-License-Identifier: GPL-2.0
/* A member dies when its thread or its process ends, however that ends. */
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "harness.h"

static void check_died(const struct group *group, __u32 rank)
{
	CHECK_EQ(KBARRIER_SLOT_DEAD, slot_state(group, rank));
	CHECK_EQ(KBARRIER_CAUSE_DEAD | rank << KBARRIER_CAUSE_RANK_SHIFT,
		 group->head->header.cause);
	CHECK_EQ(1, group->head->header.deaths);
	CHECK_EQ(1, group->head->header.alert);
}

static void check_nobody_died(const struct group *group)
{
	CHECK_EQ(0, group->head->header.cause);
	CHECK_EQ(0, group->head->header.deaths);
}

/* Rank 0 sleeps while rank 1 dies, which must wake it. */
FIXTURE(death) {
	struct group group;
	struct sleeper survivor;
};

FIXTURE_SETUP(death)
{
	self->group = group_new(2, 0);
	self->survivor = (struct sleeper){ &self->group, 0, ROOT_GATE };
	sleeper_start(&self->survivor);
}

FIXTURE_TEARDOWN(death)
{
	CHECK_EQ(0, sleeper_result(&self->survivor));
	check_died(&self->group, 1);
	CHECK_EQ(0, group_describe(self->group.fd).joined);
	CHECK_TEXT("dead", &self->group, "state");
	CHECK_TEXT("dead", &self->group, "members/1/state");
}

TEST_F(death, by_kill)
{
	pid_t child = spawn_member(&self->group, 1);
	__u32 state = self->group.slots[1].state;

	kbt_kill(child);
	/* The pages tell of it by the time that waitpid() returns. */
	check_died(&self->group, 1);
	CHECK_EQ(state | KBARRIER_SLOT_DEAD, self->group.slots[1].state);
	CHECK_EQ(child, self->group.slots[1].pid);
	CHECK_EQ(child, group_number(&self->group, "members/1/pid"));
}

TEST_F(death, by_kill_while_asleep)
{
	pid_t child = kbt_fork();

	if (!child) {
		CHECK_EQ(1, raw_join(&self->group, 1));
		raw_sleep(&self->group, 1, ROOT_GATE, KBARRIER_FOREVER);
		FAIL("woke up");
	}
	AWAIT(group_number(&self->group, "sleeps") == 2);
	kbt_kill(child);
}

TEST_F(death, not_by_stopping)
{
	pid_t child = spawn_member(&self->group, 1);

	kbt_stop(child);
	check_nobody_died(&self->group);
	CHECK_EQ(2, group_describe(self->group.fd).joined);
	kbt_kill(child);
}

static void *join_and_return(void *group)
{
	CHECK_EQ(1, raw_join(group, 1));
	return NULL;
}

TEST_F(death, of_one_thread)
{
	kbt_thread_join(kbt_thread(join_and_return, &self->group));
}

static void *exec_sleep(void *group)
{
	if (group)
		CHECK_EQ(1, raw_join(group, 1));
	execl("/nonexistent", "nonexistent", NULL);
	if (group)
		check_nobody_died(group);
	execlp("sleep", "sleep", "1000", NULL);
	FAIL("cannot run sleep");
}

/* The new program is still running when the death shows. */
static void await_exec(const struct group *group, pid_t child)
{
	AWAIT(OBSERVE(group->head->header.alert));
	kbt_kill(child);
}

TEST_F(death, by_exec)
{
	pid_t child = kbt_fork();

	if (!child)
		exec_sleep(&self->group);
	await_exec(&self->group, child);
}

/* Such a thread takes over the pid of the first. */
TEST_F(death, by_exec_in_a_second_thread)
{
	pid_t child = kbt_fork();

	if (!child)
		kbt_thread_join(kbt_thread(exec_sleep, &self->group));
	await_exec(&self->group, child);
}

TEST_F(death, by_exec_in_another_thread)
{
	pid_t child = kbt_fork();

	if (!child) {
		CHECK_EQ(1, raw_join(&self->group, 1));
		kbt_thread_join(kbt_thread(exec_sleep, NULL));
	}
	await_exec(&self->group, child);
}

TEST_F(death, while_its_child_holds_the_group)
{
	pid_t *grandchild = kbt_shared(sizeof(*grandchild));
	pid_t child;

	CHECK_EQ(0, prctl(PR_SET_CHILD_SUBREAPER, 1));
	child = kbt_fork();
	if (!child) {
		pid_t pid;

		CHECK_EQ(1, raw_join(&self->group, 1));
		pid = fork();
		if (!pid)
			kbt_linger();
		*grandchild = pid;
		_exit(pid < 0);
	}
	kbt_reap(child);
	check_died(&self->group, 1);
	kbt_kill(*grandchild);
}

TEST_F(death, after_closing_the_group)
{
	pid_t child = kbt_fork();

	if (!child) {
		CHECK_EQ(1, raw_join(&self->group, 1));
		group_close(&self->group);
		_exit(0);
	}
	kbt_reap(child);
}

/* Forks. In the child, a thread that is gone has made the process rank 1. */
static pid_t fork_process_member(const struct group *group)
{
	pid_t child = kbt_fork();
	struct worker worker;

	if (child)
		return child;
	worker_start(&worker);
	CHECK_EQ(1, worker_call(&worker, raw_join_process, group, 1));
	worker_end(&worker);
	check_nobody_died(group);
	return 0;
}

static void *linger(void *arg)
{
	kbt_linger();
}

/* Several of the threads may each find that none is left alive. */
TEST_F(death, of_a_process_by_kill)
{
	pid_t child = fork_process_member(&self->group);

	if (!child) {
		for (int i = 0; i < 16; i++)
			kbt_thread(linger, NULL);
		raw_sleep(&self->group, 1, ROOT_GATE, KBARRIER_FOREVER);
		FAIL("woke up");
	}
	AWAIT(group_number(&self->group, "sleeps") == 2);
	kbt_kill(child);
	check_died(&self->group, 1);
}

static void *outlive_the_main_thread(void *group)
{
	AWAIT(kbt_task_state(getpid()) == 'Z');
	check_nobody_died(group);
	CHECK_EQ(-ETIMEDOUT, try_sleep(group, 1));
	syscall(SYS_exit, 0);
	return NULL;
}

TEST_F(death, of_a_process_with_its_last_thread)
{
	pid_t child = fork_process_member(&self->group);

	if (!child) {
		kbt_thread(outlive_the_main_thread, &self->group);
		syscall(SYS_exit, 0);
	}
	kbt_reap(child);
	check_died(&self->group, 1);
}

TEST_F(death, of_a_process_by_exec)
{
	pid_t child = fork_process_member(&self->group);

	if (!child) {
		execl("/nonexistent", "nonexistent", NULL);
		check_nobody_died(&self->group);
		exec_sleep(NULL);
	}
	await_exec(&self->group, child);
}

TEST_F(death, of_a_process_by_exec_in_a_second_thread)
{
	pid_t child = fork_process_member(&self->group);

	if (!child)
		kbt_thread_join(kbt_thread(exec_sleep, NULL));
	await_exec(&self->group, child);
}

TEST(those_that_left_and_children_of_members_exit_freely)
{
	struct group group = group_new(2, 0);
	pid_t child;

	CHECK_EQ(0, raw_join(&group, 0));
	child = kbt_fork();
	if (!child) {
		struct group own = group_new(1, 0);

		CHECK_EQ(0, raw_join(&own, 0));
		CHECK_EQ(1, raw_join(&group, 1));
		CHECK_EQ(0, raw_leave(&group, 1));
		_exit(0);
	}
	kbt_reap(child);
	check_nobody_died(&group);
	CHECK_EQ(0, group.head->header.alert);
	CHECK_EQ(KBARRIER_SLOT_JOINED, slot_state(&group, 0));
}

TEST(a_slot_that_says_left_only_raises_the_alert)
{
	struct group group = group_new(1, 0);
	pid_t child = spawn_member(&group, 0);

	slot_set_state(&group, 0, KBARRIER_SLOT_LEFT);
	kbt_kill(child);
	check_nobody_died(&group);
	CHECK_EQ(1, group.head->header.alert);
	CHECK_EQ(KBARRIER_SLOT_LEFT, slot_state(&group, 0));
}

TEST(dying_on_the_way_out_of_a_dynamic_group_counts)
{
	struct group group = group_new(1, DYNAMIC);
	pid_t child = spawn_member(&group, 0);

	slot_set_state(&group, 0, KBARRIER_SLOT_LEFT);
	kbt_kill(child);
	check_died(&group, 0);
}

TEST(the_first_cause_sticks)
{
	struct group group = group_new(1, 0);

	group.head->header.cause = KBARRIER_CAUSE_ABORTED;
	kbt_kill(spawn_member(&group, 0));
	CHECK_EQ(KBARRIER_CAUSE_ABORTED, group.head->header.cause);
	CHECK_EQ(1, group.head->header.deaths);
}

TEST(one_death_reaches_every_rank_and_group_of_the_thread)
{
	struct group groups[8];
	struct sleeper sleepers[ARRAY_SIZE(groups)];
	pid_t child;

	for (int i = 0; i < ARRAY_SIZE(groups); i++) {
		groups[i] = group_new(3, 0);
		sleepers[i] = (struct sleeper){ &groups[i], 0, ROOT_GATE };
		sleeper_start(&sleepers[i]);
	}
	child = kbt_fork();
	if (!child) {
		for (int i = 0; i < 2 * ARRAY_SIZE(groups); i++)
			CHECK(raw_join(&groups[i / 2], KBARRIER_RANK_ANY) > 0);
		_exit(0);
	}
	kbt_reap(child);
	for (int i = 0; i < ARRAY_SIZE(groups); i++) {
		CHECK_EQ(0, sleeper_result(&sleepers[i]));
		CHECK_EQ(2, groups[i].head->header.deaths);
	}
}

/* Spinning, to get between the death and the kernel's tidying up after it. */
TEST(a_survivor_takes_over_a_dead_rank_at_once)
{
	struct group group = group_new(2, SURVIVE);
	unsigned int rounds = kbt_scaled(200);

	for (unsigned int i = 0; i < rounds; i++) {
		pthread_t thread = kbt_thread(join_and_return, &group);

		while (slot_state(&group, 1) != KBARRIER_SLOT_DEAD)
			sched_yield();
		slot_set_state(&group, 1, KBARRIER_SLOT_FREE);
		CHECK_EQ(1, raw_join(&group, 1));
		kbt_thread_join(thread);
		AWAIT(OBSERVE(group.head->header.alert) == i + 1);
		CHECK_EQ(KBARRIER_SLOT_JOINED, slot_state(&group, 1));
		CHECK_EQ(0, raw_leave(&group, 1));
	}
	CHECK_EQ(rounds, group.head->header.deaths);
	CHECK_EQ(0, group.head->header.cause);
}

TEST_HARNESS_MAIN
