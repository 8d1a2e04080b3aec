// SPDX-License-Identifier: GPL-2.0
/*
 * Members that wait long stay asleep, and so whatever ends their wait has to
 * wake them. Each test first waits until no timer is left to hide a mistake.
 */
#include "../common/matrix.h"
#include "confine.h"
#include "group.h"
#include "system/thread.h"

/* More than one call can watch, and then more than there are posts. */
#define FEW 5
#define MANY (KBARRIER_POSTS + 12)
/* Longer than the library's shortest periods. */
#define QUIET (300 * KBT_MS)

struct crowd {
	pid_t tids[MANY];
	int results[MANY];
	unsigned int cue;
};

static struct crowd *crowd;
static struct kbarrier *group;

#define ASLEEP 100

static unsigned long switches(pid_t tid)
{
	unsigned long total = 0, count;
	char text[128];
	FILE *status;

	snprintf(text, sizeof(text), "/proc/%d/status", tid);
	status = fopen(text, "re");
	CHECK(status);
	while (fgets(text, sizeof(text), status))
		if (sscanf(text, "voluntary_ctxt_switches: %lu", &count) == 1)
			total = count;
	fclose(status);
	return total;
}

/* How many of the ranks from @first up to @end run within @ns. */
static unsigned int restless(unsigned int first, unsigned int end, uint64_t ns)
{
	unsigned long before[MANY];
	unsigned int count = 0;

	for (unsigned int rank = first; rank < end; rank++)
		before[rank] = switches(PEEK(crowd->tids[rank]));
	kbt_sleep(ns);
	for (unsigned int rank = first; rank < end; rank++)
		count += kbt_task_state(PEEK(crowd->tids[rank])) != 'S' ||
			 switches(PEEK(crowd->tids[rank])) != before[rank];
	return count;
}

static void *sleep_as(void *arg)
{
	int rank = (intptr_t)arg;
	struct kbarrier_member *me = join(group, rank);

	POKE(crowd->results[rank], ASLEEP);
	POKE(crowd->tids[rank], kb_gettid());
	/* Pairs with result_of(), after which the test may start again. */
	__atomic_store_n(&crowd->results[rank], kbarrier_wait(me),
			 __ATOMIC_RELEASE);
	kbt_linger();
}

static void start_sleeper(int rank)
{
	if (!kbt_fork())
		sleep_as((void *)(intptr_t)rank);
	AWAIT(PEEK(crowd->tids[rank]));
}

static void new_crowd(unsigned int count, const struct kbarrier_attr *attr)
{
	crowd = kbt_shared(sizeof(*crowd));
	group = new_group(count, attr);
}

/* All but rank 0, which is not yet joined. */
static void fall_asleep(unsigned int count, const struct kbarrier_attr *attr)
{
	new_crowd(count, attr);
	for (unsigned int rank = 1; rank < count; rank++)
		start_sleeper(rank);
	AWAIT(!restless(1, count, QUIET));
}

static int result_of(unsigned int rank)
{
	AWAIT(OBSERVE(crowd->results[rank]) != ASLEEP);
	return PEEK(crowd->results[rank]);
}

static void check_all_fail(unsigned int first, unsigned int end, int error)
{
	for (unsigned int rank = first; rank < end; rank++)
		CHECK_EQ(error, result_of(rank));
}

#define NEEDS "needs robust futexes and futex_waitv()"

static bool must_nap(const struct kbarrier_attr *attr)
{
	return attr->backend == KBARRIER_BACKEND_FUTEX &&
	       !deaths_wake_sleepers();
}

MATRIX(few, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(few, hear_of_a_member_that_joins_and_dies)
{
	if (must_nap(&self->attr))
		SKIP(return, NEEDS);
	fall_asleep(FEW, &self->attr);
	kbt_kill(idle_member(group, 0));
	check_all_fail(1, FEW, -EOWNERDEAD);
}

MATRIX(sleepers, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(sleepers, are_released)
{
	if (must_nap(&self->attr))
		SKIP(return, NEEDS);
	fall_asleep(MANY, &self->attr);
	pass(join(group, 0));
	for (unsigned int rank = 1; rank < MANY; rank++)
		ASSERT_LE(0, result_of(rank));
}

TEST_F(sleepers, hear_of_a_death_although_the_first_are_stopped)
{
	if (must_nap(&self->attr))
		SKIP(return, NEEDS);
	fall_asleep(MANY, &self->attr);
	for (unsigned int rank = 1; rank < 4; rank++)
		kbt_stop(crowd->tids[rank]);
	kbt_kill(idle_member(group, 0));
	check_all_fail(4, MANY, -EOWNERDEAD);
}

/* Each wake-up that the kernel gives may go to another of the dying. */
TEST_F(sleepers, are_killed_but_for_the_last)
{
	if (must_nap(&self->attr))
		SKIP(return, NEEDS);
	fall_asleep(MANY, &self->attr);
	/* Stopped, they hold their posts and watch nothing. */
	for (unsigned int rank = 1; rank < MANY - 1; rank++)
		kbt_stop(crowd->tids[rank]);
	for (unsigned int rank = 1; rank < MANY - 1; rank++)
		ASSERT_EQ(0, kill(crowd->tids[rank], SIGKILL));
	ASSERT_EQ(-EOWNERDEAD, result_of(MANY - 1));
}

static void time_out_on_cue(int rank)
{
	struct kbarrier_member *me = join(group, rank);

	POKE(crowd->tids[rank], getpid());
	CHECK_EQ(-ETIMEDOUT, wait_for(me, 3 * KBT_SECOND));
	ANNOUNCE(crowd->cue);
	kbt_linger();
}

TEST_F(sleepers, take_over_from_those_that_time_out)
{
	if (must_nap(&self->attr))
		SKIP(return, NEEDS);
	new_crowd(MANY, &self->attr);
	for (unsigned int rank = 1; rank < MANY - 1; rank++) {
		if (!kbt_fork())
			time_out_on_cue(rank);
		AWAIT(PEEK(crowd->tids[rank]));
	}
	kbt_sleep(QUIET);
	start_sleeper(MANY - 1);
	AWAIT(OBSERVE(crowd->cue) == MANY - 2);
	kbt_kill(idle_member(group, 0));
	ASSERT_EQ(-EOWNERDEAD, result_of(MANY - 1));
}

/* A group that one process has to itself sleeps on private futexes. */
static void sleep_in_a_thread(const struct kbarrier_attr *attr)
{
	new_crowd(2, attr);
	kbt_thread(sleep_as, (void *)1);
	AWAIT(PEEK(crowd->tids[1]));
	AWAIT(!restless(1, 2, QUIET));
}

/* After a raw fork, ThreadSanitizer thinks that the other threads go on. */
#ifdef __SANITIZE_THREAD__
#define WAYS 1
#else
#define WAYS 3
#endif

TEST_F(sleepers, are_woken_by_a_child_that_is_forked_later)
{
	if (must_nap(&self->attr))
		SKIP(return, NEEDS);
	for (int way = 0; way < WAYS; way++) {
		pid_t pid;

		sleep_in_a_thread(&self->attr);
		pid = way ? raw_fork() : kbt_fork();
		if (!pid && way == 2)
			_exit(kbarrier_abort(group));
		if (!pid) {
			pass_once(0, group);
			_exit(0);
		}
		ASSERT_EQ(way == 2 ? -ECANCELED : 0, result_of(1));
		kbt_reap(pid);
	}
}

MATRIX_ON(futex, KBT_ONLY(KBARRIER_BACKEND_FUTEX), KBT_DEFAULT, KBT_DEFAULT);

/* The last to arrive has cleared the gate, and is killed before it wakes. */
TEST_F(futex, a_waker_dies_half_way)
{
	struct pages pages;
	pid_t pid;

	if (must_nap(&self->attr))
		SKIP(return, NEEDS);
	fall_asleep(MANY, &self->attr);
	pid = idle_member(group, 0);
	pages = view_pages(group);
	POKE(pages.slots[0].entered, 1);
	BUMP(pages.head->root.flag.value);
	POKE(pages.head->root.flag.gate, KBARRIER_GATE_TICK);
	kbt_kill(pid);
	check_all_fail(1, MANY, 0);
}

/* It has broken the group and settled the episode, and woken nobody. */
TEST_F(futex, a_breaker_dies_half_way)
{
	struct pages pages;
	pid_t pid;

	if (must_nap(&self->attr))
		SKIP(return, NEEDS);
	fall_asleep(MANY, &self->attr);
	pid = idle_member(group, 0);
	pages = view_pages(group);
	POKE(pages.head->header.cause, KBARRIER_CAUSE_ABORTED);
	BUMP(pages.head->header.alert);
	POKE(pages.head->header.verdict, 1);
	kbt_kill(pid);
	check_all_fail(1, MANY, -ECANCELED);
}

/* No member comes to act on the news, which must not keep a helper busy. */
TEST_F(futex, a_helper_rests_after_a_death)
{
	if (must_nap(&self->attr))
		SKIP(return, NEEDS);
	for (int survives = 0; survives < 2; survives++) {
		struct kbarrier_member *me;
		uint32_t *alert, before;

		self->attr.flags = survives ?
					   KBARRIER_DYNAMIC | KBARRIER_SURVIVE :
					   0;
		group = new_group(2, &self->attr);
		alert = &view_pages(group).head->header.alert;
		me = join(group, 0);
		ASSERT_LE(0, kbarrier_member_fd(me));
		kbt_kill(idle_member(group, 1));
		AWAIT((before = PEEK(*alert), kbt_sleep(QUIET),
		       before && before == PEEK(*alert)));
		ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
	}
}

TEST_F(futex, without_waitv_one_looks_and_others_stand_by)
{
	if (!refuse_waitv())
		SKIP(return, "needs seccomp");
	new_crowd(FEW, &self->attr);
	for (unsigned int rank = 1; rank < FEW; rank++)
		start_sleeper(rank);
	AWAIT(restless(1, FEW, 100 * KBT_MS) == 1);
	for (unsigned int rank = 1; rank < FEW - 1; rank++)
		kbt_stop(crowd->tids[rank]);
	kbt_kill(idle_member(group, 0));
	ASSERT_EQ(-EOWNERDEAD, result_of(FEW - 1));
}

TEST_HARNESS_MAIN
