// SPDX-License-Identifier: GPL-2.0
/* Whatever a process has done to itself, its death is noticed, and no other. */
#include <sys/syscall.h>

#include "../common/matrix.h"
#include "confine.h"
#include "group.h"

/* Longer than it takes to probe for a death, if there were one. */
#define A_WHILE (60 * KBT_MS)

static struct kbarrier *group;
struct scene {
	unsigned int ready, cue;
};

static struct scene *scene;

/* Ours is rank 0. The child runs @victim, and is to announce itself. */
static pid_t start(const struct kbarrier_attr *attr, unsigned int count,
		   void (*victim)(void), struct kbarrier_member **me)
{
	pid_t pid;

	scene = kbt_shared(sizeof(*scene));
	group = new_group(count, attr);
	*me = join(group, 0);
	pid = kbt_fork();
	if (!pid) {
		alarm(TEST_TIMEOUT_DEFAULT);
		victim();
		kbt_linger();
	}
	AWAIT(OBSERVE(scene->ready));
	return pid;
}

/* The victim lives until it is killed, and is found dead without reaping. */
static void check_life_and_death(const struct kbarrier_attr *attr,
				 void (*victim)(void))
{
	struct kbarrier_member *me;
	pid_t pid = start(attr, 2, victim, &me);

	CHECK_EQ(-ETIMEDOUT, wait_for(me, A_WHILE));
	CHECK_EQ(0, kill(pid, SIGKILL));
	CHECK_EQ(-EOWNERDEAD, kbarrier_wait(me));
	check_culprit(me, 1, pid);
	kbt_kill(pid);
}

static void join_and_say_so(void)
{
	join(group, 1);
	ANNOUNCE(scene->ready);
}

MATRIX(victim, KBT_DEFAULT, KBT_POLICIES);

static void without_proc(void)
{
	CHECK(lose_files());
	join_and_say_so();
}

TEST_F(victim, joined_without_proc)
{
	if (!works_in_child(lose_files) || !deaths_wake_sleepers())
		SKIP(return, "needs chroot and robust futexes");
	check_life_and_death(&self->attr, without_proc);
}

static void reuse_descriptors_after(void)
{
	struct kbarrier_member *me = join(group, 1);

	lose_descriptors(8);
	/* It looks for deaths, and must not find ours. */
	CHECK_EQ(-ETIMEDOUT, wait_for(me, 0));
	ANNOUNCE(scene->ready);
}

TEST_F(victim, reused_its_descriptors)
{
	struct kbarrier_member *me;
	pid_t pid = start(&self->attr, 3, reuse_descriptors_after, &me);

	ASSERT_EQ(-ETIMEDOUT, wait_for(me, A_WHILE));
	ASSERT_EQ(0, kill(pid, SIGKILL));
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
	check_culprit(me, 1, pid);
}

static void exec_sleep(void)
{
	execlp("sleep", "sleep", "1000", NULL);
	FAIL("cannot run sleep");
}

static void *join_and_exec(void *polls)
{
	struct kbarrier_member *me = join(group, 1);

	if (polls)
		CHECK(kbarrier_member_fd(me) >= 0);
	ANNOUNCE(scene->ready);
	AWAIT(OBSERVE(scene->cue));
	exec_sleep();
	return NULL;
}

static void second_thread(void)
{
	kbt_thread(join_and_exec, NULL);
}

static void second_thread_polling(void)
{
	kbt_thread(join_and_exec, "yes");
}

/* That thread takes over the process's id before its futexes are looked at. */
TEST_F(victim, execs_from_a_second_thread)
{
	for (int polls = 0; polls < 2; polls++) {
		struct kbarrier_member *me;
		pid_t pid = start(&self->attr, 2,
				  polls ? second_thread_polling : second_thread,
				  &me);

		ANNOUNCE(scene->cue);
		ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
		kbt_kill(pid);
	}
}

static void *outlive_main(void *unused)
{
	AWAIT(kbt_task_state(getpid()) == 'Z');
	ANNOUNCE(scene->ready);
	kbt_linger();
}

static void main_thread_vanishes(void)
{
	struct kbarrier_member *me;

	CHECK_EQ(0, kbarrier_join_process(group, 1, &me));
	kbt_thread(outlive_main, NULL);
	syscall(SYS_exit, 0);
}

TEST_F(victim, is_a_process_whose_main_thread_bypassed_the_c_library)
{
	check_life_and_death(&self->attr, main_thread_vanishes);
}

static void raw_child_lives_on(void)
{
	join(group, 1);
	if (!syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0)) {
		/* With every lock, descriptor and mapping of the victim's. */
		for (int ms = 0; ms < 60000 && !PEEK(scene->cue); ms++)
			usleep(1000);
		_exit(0);
	}
	ANNOUNCE(scene->ready);
}

/* So the notice waits for none of those, and not for the victim's memory. */
TEST_F(victim, leaves_a_child_that_holds_everything)
{
	if (!deaths_wake_sleepers())
		SKIP(return, "needs robust futexes");
	check_life_and_death(&self->attr, raw_child_lives_on);
	ANNOUNCE(scene->cue);
}

MATRIX_ON(futex, KBT_ONLY(KBARRIER_BACKEND_FUTEX), KBT_DEFAULT, KBT_SLEEPING);

static void reuse_descriptors_before(void)
{
	lose_descriptors(8);
	join_and_say_so();
}

TEST_F(futex, victim_joined_after_closing_everything)
{
	if (!deaths_wake_sleepers())
		SKIP(return, "needs robust futexes");
	check_life_and_death(&self->attr, reuse_descriptors_before);
}

TEST_F(futex, robust_futexes_are_refused)
{
	if (!refuse_robust_futexes())
		SKIP(return, "needs seccomp");
	check_life_and_death(&self->attr, join_and_say_so);
}

TEST_F(futex, waitv_is_refused)
{
	if (!refuse_waitv())
		SKIP(return, "needs seccomp");
	check_life_and_death(&self->attr, join_and_say_so);
}

static void *join_in_a_sandbox(void *unused)
{
	AWAIT(OBSERVE(scene->cue));
	CHECK(refuse_robust_futexes());
	join(group, 1);
	kill(getpid(), SIGKILL);
	return NULL;
}

static void sandboxed_later(void)
{
	kbt_thread(join_in_a_sandbox, NULL);
	ANNOUNCE(scene->ready);
}

static void *cue_when_watching(void *unused)
{
	struct pages pages = view_pages(group);

	AWAIT(PEEK(pages.head->control.posts[0]) &&
	      kbt_task_state(getpid()) == 'S');
	ANNOUNCE(scene->cue);
	return NULL;
}

TEST_F(futex, a_member_to_probe_joins_while_the_witness_sleeps)
{
	struct kbarrier_member *me;
	pthread_t thread;

	if (!works_in_child(refuse_robust_futexes))
		SKIP(return, "needs seccomp");
	start(&self->attr, 2, sandboxed_later, &me);
	thread = kbt_thread(cue_when_watching, NULL);
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
	kbt_thread_join(thread);
}

static void *join_with_nothing(void *unused)
{
	struct kbarrier_member *me = POISON;

	lose_descriptors(8);
	CHECK(refuse_robust_futexes());
	CHECK_EQ(-EOPNOTSUPP, kbarrier_join(group, 1, &me));
	CHECK(me == POISON);
	ANNOUNCE(scene->ready);
	return NULL;
}

static void unnoticeable(void)
{
	kbt_thread(join_with_nothing, NULL);
}

TEST_F(futex, a_join_says_if_the_death_would_go_unnoticed)
{
	struct kbarrier_member *me;

	if (!works_in_child(refuse_robust_futexes))
		SKIP(return, "needs seccomp");
	kbt_kill(start(&self->attr, 2, unnoticeable, &me));
	ASSERT_EQ(0, kbarrier_arrive(join(group, 1)));
	pass(me);
}

static void *vanish_with_nothing(void *unused)
{
	CHECK(refuse_robust_futexes());
	join(group, 1);
	syscall(SYS_exit, 0);
	return NULL;
}

TEST_F(futex, within_one_process_nothing_is_needed)
{
	if (!works_in_child(refuse_robust_futexes))
		SKIP(return, "needs seccomp");
	group = new_group(2, &self->attr);
	lose_descriptors(8);
	kbt_thread(vanish_with_nothing, NULL);
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(join(group, 0)));
}

static void join_highest(void)
{
	join(group, KBARRIER_MAX_COUNT - 1);
	ANNOUNCE(scene->ready);
}

TEST_F(futex, the_highest_rank_is_noticed_with_and_without_its_words)
{
	for (int imports = 0; imports < 2; imports++) {
		struct kbarrier_member *me;
		pid_t pid = start(&self->attr, KBARRIER_MAX_COUNT, join_highest,
				  &me);

		if (imports) {
			ASSERT_EQ(0, kbarrier_import(kbarrier_group_fd(group),
						     &self->attr, &group));
			me = join(group, 1);
		}
		ASSERT_EQ(-ETIMEDOUT, wait_for(me, A_WHILE));
		ASSERT_EQ(0, kill(pid, SIGKILL));
		ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
		check_culprit(me, KBARRIER_MAX_COUNT - 1, pid);
	}
}

/* The kernel follows a list from its newest entry, and only so far. */
static void join_too_many(void)
{
	struct kbarrier *other = new_group(2100, NULL);

	join(group, 1);
	for (int rank = 0; rank < 2100; rank++)
		join(other, rank);
	ANNOUNCE(scene->ready);
}

TEST_F(futex, a_thread_has_more_members_than_the_kernel_would_follow)
{
	check_life_and_death(&self->attr, join_too_many);
}

TEST_HARNESS_MAIN
