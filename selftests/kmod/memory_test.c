// SPDX-License-Identifier: GPL-2.0
/*
 * A survivor hears of a death while the victim still has its memory.
 *
 * All run on one CPU, and the survivor under SCHED_FIFO, so the victim gets no
 * further once the survivor is awake. The victim maps a memfd, which cannot be
 * sealed against writing until its address space has been torn down.
 */
#include <sys/mman.h>
#include <sys/wait.h>

#include "harness.h"

#define VICTIM_SIZE (4 << 20)
#define BYSTANDERS 4

enum end {
	BY_KILL,
	BY_EXIT,
	BY_EXEC,
	NR_ENDS
};

/* Which thread joins, and which brings the end about. */
enum threads {
	ALONE,
	MAIN_DOES_BOTH,
	ANOTHER_JOINS,
	ANOTHER_ENDS,
	NR_THREADS
};

static struct group group;
static int memory;

static bool memory_is_mapped(void)
{
	if (!fcntl(memory, F_ADD_SEALS, F_SEAL_WRITE))
		return false;
	CHECK_EQ(EBUSY, errno);
	return true;
}

static void map_memory(void)
{
	CHECK(mmap(NULL, VICTIM_SIZE, PROT_READ | PROT_WRITE,
		   MAP_SHARED | MAP_POPULATE, memory, 0) != MAP_FAILED);
}

static void set_up(void)
{
	group = group_new(2, 0);
	memory = memfd_create("victim", MFD_ALLOW_SEALING | MFD_CLOEXEC);
	CHECK_EQ(0, ftruncate(memory, VICTIM_SIZE));
}

static int end_process(const struct group *unused, __u32 end)
{
	if (end == BY_KILL)
		kill(getpid(), SIGKILL);
	else if (end == BY_EXIT)
		_exit(0);
	else
		execlp("sleep", "sleep", "1000", NULL);
	FAIL("still alive");
}

static void victim(worker_fn join, enum threads threads, enum end end)
{
	struct worker workers[BYSTANDERS];

	map_memory();
	for (int i = 0; threads != ALONE && i < BYSTANDERS; i++)
		worker_start(&workers[i]);
	CHECK_EQ(1, threads == ANOTHER_JOINS ?
			    worker_call(&workers[0], join, &group, 1) :
			    join(&group, 1));
	AWAIT(group_number(&group, "sleeps"));
	if (threads == ANOTHER_ENDS)
		worker_call(&workers[0], end_process, NULL, end);
	end_process(NULL, end);
}

static void survive(worker_fn join, enum threads threads, enum end end)
{
	pid_t child;

	kbt_context("threads %d, end %d", threads, end);
	set_up();
	CHECK_EQ(0, raw_join(&group, 0));
	child = kbt_fork();
	if (!child)
		victim(join, threads, end);

	CHECK_EQ(0, raw_sleep(&group, 0, ROOT_GATE, KBARRIER_FOREVER));
	CHECK(memory_is_mapped());
	CHECK_EQ(KBARRIER_SLOT_DEAD, slot_state(&group, 1));

	/* The memory goes no later than it would without the module. */
	if (end == BY_EXEC) {
		AWAIT(!memory_is_mapped());
		kbt_kill(child);
	} else {
		CHECK_EQ(child, waitpid(child, NULL, 0));
		CHECK(!memory_is_mapped());
	}
	CHECK_EQ(0, raw_leave(&group, 0));
	group_close(&group);
	CHECK(!group_has(&group, ""));
	close(memory);
}

static void survive_all(worker_fn join)
{
	struct sched_param param = { .sched_priority = 1 };

	kbt_pin(0);
	CHECK_EQ(0, sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK,
				       &param));
	for (enum threads threads = 0; threads < NR_THREADS; threads++)
		for (enum end end = 0; end < NR_ENDS; end++)
			survive(join, threads, end);
}

OPTIONAL(root);

TEST_F(root, a_thread_is_reported_before_its_memory_goes)
{
	survive_all(raw_join);
}

TEST_F(root, a_process_is_reported_before_its_memory_goes)
{
	survive_all(raw_join_process);
}

static int exit_at_once(void *arg)
{
	return 0;
}

static int exec_true(void *arg)
{
	return execlp("true", "true", NULL);
}

static int join_and_exit(void *arg)
{
	return raw_join_process(&group, 1) != 1;
}

/* Runs @fn in another process that has this one's address space. */
static void share_memory(int (*fn)(void *))
{
	static char stack[256 << 10] __attribute__((aligned(16)));

	kbt_reap(clone(fn, stack + sizeof(stack),
		       CLONE_VM | CLONE_VFORK | SIGCHLD, NULL));
}

TEST(those_that_share_memory_die_apart)
{
	set_up();
	CHECK_EQ(0, raw_join_process(&group, 0));
	share_memory(exit_at_once);
	share_memory(exec_true);
	CHECK_EQ(0, group.head->header.alert);

	share_memory(join_and_exit);
	CHECK_EQ(KBARRIER_SLOT_DEAD, slot_state(&group, 1));
	CHECK_EQ(KBARRIER_SLOT_JOINED, slot_state(&group, 0));
	CHECK_EQ(1, group.head->header.deaths);
}

/* The kernel refuses this to a task that shares its address space. */
TEST(a_member_still_counts_as_single_threaded)
{
	set_up();
	CHECK_EQ(0, raw_join(&group, 0));
	CHECK_EQ(1, raw_join_process(&group, 1));
	CHECK_EQ(0, unshare(CLONE_VM));
}

TEST(a_dismissed_thread_keeps_no_memory_past_its_end)
{
	struct worker worker;
	pid_t child;

	set_up();
	child = kbt_fork();
	if (!child) {
		map_memory();
		worker_start(&worker);
		CHECK_EQ(0, worker_call(&worker, raw_join, &group, 0));
		CHECK_EQ(0, raw_dismiss(&group, 0));
		_exit(0);
	}
	kbt_reap(child);
	CHECK(!memory_is_mapped());
}

MAIN_WITH(root, !geteuid())
