// SPDX-License-Identifier: GPL-2.0
/*
 * The sched word of a slot. It stays unknown on a kernel without preempt
 * notifiers, and with KBARRIER_TEST_SCHED=0, for a module built without them.
 * KBARRIER_TEST_HAND_OFF=0 is for a module that may not call yield_to().
 */
#include <sys/resource.h>

#include "harness.h"

static bool published, hands_off, hand_offs_pay;
static cpu_set_t allowed;

/* The word of a member in @state on the caller's CPU. */
static __u32 here(__u32 state)
{
	if (!published)
		return KBARRIER_SCHED_UNKNOWN;
	return state | sched_getcpu() << KBARRIER_SCHED_CPU_SHIFT;
}

static __u32 word(const struct group *group, __u32 rank)
{
	return PEEK(group->slots[rank].sched);
}

TEST(running_follows_the_thread_until_it_leaves)
{
	struct group group = group_new(1, 0);
	unsigned int cpus = kbt_cpus();

	CHECK_EQ(0, sched_getaffinity(0, sizeof(allowed), &allowed));
	CHECK_EQ(0, raw_join(&group, 0));
	for (unsigned int i = 0; i < cpus; i++) {
		CHECK_EQ(0, sched_setaffinity(0, sizeof(allowed), &allowed));
		kbt_pin(i);
		CHECK_EQ(here(KBARRIER_SCHED_RUNNING), word(&group, 0));
	}
	CHECK_EQ(0, raw_leave(&group, 0));
	kbt_sleep(KBT_MS);
	CHECK_EQ(KBARRIER_SCHED_UNKNOWN, word(&group, 0));
}

TEST(blocked_until_it_dies)
{
	struct group group = group_new(1, 0);
	pid_t child;

	kbt_pin(0);
	child = spawn_member(&group, 0);
	AWAIT(word(&group, 0) == here(KBARRIER_SCHED_BLOCKED));
	kbt_kill(child);
	CHECK_EQ(KBARRIER_SCHED_UNKNOWN, word(&group, 0));
}

static _Noreturn void keep_busy(const struct group *group, __u32 rank)
{
	CHECK_EQ(rank, raw_join(group, rank));
	for (;;)
		ANNOUNCE(group->head->root.flag.value);
}

static pid_t busy_member(const struct group *group, __u32 rank)
{
	pid_t child = kbt_fork();

	if (!child)
		keep_busy(group, rank);
	AWAIT(OBSERVE(group->head->root.flag.value));
	return child;
}

/* Whenever we run, a busy member on our CPU must have been preempted. */
TEST(preempted)
{
	struct group group = group_new(1, 0);
	pid_t child;

	kbt_pin(0);
	child = busy_member(&group, 0);
	for (int i = 0; i < 5; i++) {
		CHECK_EQ(here(KBARRIER_SCHED_PREEMPTED), word(&group, 0));
		kbt_sleep(KBT_MS);
	}
	kbt_kill(child);
}

TEST(only_a_member_queued_here_is_handed_the_cpu)
{
	struct group group = group_new(4, 0);
	pid_t idle, busy;

	kbt_pin(0);
	CHECK_EQ(0, raw_join(&group, 0));
	idle = spawn_member(&group, 1);
	busy = busy_member(&group, 2);
	AWAIT(kbt_task_state(idle) == 'S');

	CHECK_EQ(0, raw_hand_off(&group, 0));
	CHECK_EQ(0, raw_hand_off(&group, 1));
	CHECK_EQ(hands_off, raw_hand_off(&group, 2));
	CHECK_EQ(0, raw_hand_off(&group, 3));
	kbt_kill(busy);
	CHECK_EQ(0, raw_hand_off(&group, 2));
	kbt_kill(idle);
}

TEST(four_ranks_of_a_thread_at_most)
{
	struct group group = group_new(6, 0);

	kbt_pin(0);
	for (int rank = 0; rank < 5; rank++)
		CHECK_EQ(rank, raw_join(&group, rank));
	CHECK_EQ(0, raw_leave(&group, 1));
	CHECK_EQ(5, raw_join(&group, 5));
	kbt_sleep(KBT_MS);
	for (int rank = 0; rank < 6; rank++)
		CHECK_EQ(rank == 1 || rank == 4 ? KBARRIER_SCHED_UNKNOWN :
						  here(KBARRIER_SCHED_RUNNING),
			 word(&group, rank));
}

/* The word of the calling thread, after it has said that none is wanted. */
static __u32 unwanted(void)
{
	return hand_offs_pay ? here(KBARRIER_SCHED_RUNNING) :
			       KBARRIER_SCHED_UNKNOWN;
}

/* A short sleep may be over before the thread has left its CPU. */
static void switch_once(void)
{
	struct rusage before, after;

	CHECK_EQ(0, getrusage(RUSAGE_THREAD, &before));
	do {
		kbt_sleep(KBT_MS);
		CHECK_EQ(0, getrusage(RUSAGE_THREAD, &after));
	} while (after.ru_nvcsw == before.ru_nvcsw);
}

static void check_words(const struct group *group, bool first, bool second)
{
	CHECK_EQ(0, raw_track(group, 0, first));
	CHECK_EQ(0, raw_track(group, 1, second));
	/* Only a context switch can put these right. */
	for (int rank = 0; rank < 2; rank++)
		if (word(group, rank) != KBARRIER_SCHED_UNKNOWN)
			POKE(group->slots[rank].sched, ~0U);
	switch_once();
	CHECK_EQ(first ? here(KBARRIER_SCHED_RUNNING) : unwanted(),
		 word(group, 0));
	CHECK_EQ(second ? here(KBARRIER_SCHED_RUNNING) : unwanted(),
		 word(group, 1));
}

TEST(a_word_is_kept_while_it_is_wanted)
{
	struct group group = group_new(3, 0);

	kbt_pin(0);
	CHECK_EQ(0, raw_join(&group, 0));
	CHECK_EQ(1, raw_join(&group, 1));
	for (unsigned int change = 0; change < 16; change++) {
		kbt_context("change %#x", change);
		check_words(&group, change & 8, change & 4);
		check_words(&group, change & 2, change & 1);
	}
	check_words(&group, false, false);
	CHECK_EQ(0, raw_leave(&group, 0));

	CHECK_EQ(2, raw_join_process(&group, 2));
	CHECK_EQ(0, raw_track(&group, 2, 1));
	CHECK_EQ(KBARRIER_SCHED_UNKNOWN, word(&group, 2));
}

#define EPISODES 16

static struct kbarrier *pair;
static struct group pair_pages;

/* Each is late in turn, so that the other sleeps. */
static void take_part(struct kbarrier_member *me, unsigned int cpu)
{
	int rank = kbarrier_rank(me);

	CHECK_EQ(0, sched_setaffinity(0, sizeof(allowed), &allowed));
	kbt_pin(cpu);
	for (int i = 0; i < EPISODES; i++) {
		if (i % 2 == rank)
			AWAIT(group_number(&pair_pages, "sleeps") >
			      kbarrier_episode(me));
		CHECK(kbarrier_wait(me) >= 0);
	}
}

static void *share_then_part(void *arg)
{
	int rank = (intptr_t)arg;
	struct kbarrier_member *me;

	CHECK_EQ(0, kbarrier_join(pair, rank, &me));
	take_part(me, 0);
	CHECK_EQ(unwanted(), word(&pair_pages, rank));
	if (CPU_COUNT(&allowed) > 1) {
		take_part(me, rank);
		CHECK_EQ(here(KBARRIER_SCHED_RUNNING), word(&pair_pages, rank));
	}
	kbarrier_leave(me);
	return NULL;
}

TEST(the_library_wants_none_while_members_share_a_cpu)
{
	struct kbarrier_attr attr = { .backend = KBARRIER_BACKEND_KERNEL,
				      .algorithm = KBARRIER_CENTRAL,
				      .wait = KBARRIER_WAIT_SLEEP };
	pthread_t other;

	CHECK_EQ(0, sched_getaffinity(0, sizeof(allowed), &allowed));
	CHECK_EQ(0, kbarrier_create(2, &attr, &pair));
	pair_pages = group_attach(kbarrier_group_fd(pair));
	other = kbt_thread(share_then_part, (void *)1);
	share_then_part(0);
	kbt_thread_join(other);
}

TEST(a_process_has_no_word_and_is_not_handed_the_cpu)
{
	struct group group = group_new(2, 0);
	pid_t child;

	kbt_pin(0);
	child = kbt_fork();
	if (!child) {
		CHECK_EQ(0, raw_join_process(&group, 0));
		keep_busy(&group, 1);
	}
	AWAIT(OBSERVE(group.head->root.flag.value));
	CHECK_EQ(KBARRIER_SCHED_UNKNOWN, word(&group, 0));
	CHECK_EQ(0, raw_hand_off(&group, 0));
	/* The same thread does, as an ordinary member. */
	CHECK_EQ(here(KBARRIER_SCHED_PREEMPTED), word(&group, 1));
	CHECK_EQ(hands_off, raw_hand_off(&group, 1));
	kbt_kill(child);
}

static struct group *wanted;
static unsigned int switches, finished;

/* Joins whatever group is wanted, and is switched out as often as it can. */
static void *join_and_switch(void *arg)
{
	kbt_pin(1);
	while (!PEEK(finished)) {
		struct group *group = OBSERVE(wanted);

		if (group) {
			CHECK_EQ(0, raw_join(group, 0));
			POKE(wanted, NULL);
		}
		kbt_sleep(KBT_US);
		ANNOUNCE(switches);
	}
	return NULL;
}

static void await_switch(void)
{
	unsigned int before = OBSERVE(switches);

	AWAIT(OBSERVE(switches) > before + 1);
}

TEST(a_dismissed_thread_writes_the_word_no_more)
{
	pthread_t thread = kbt_thread(join_and_switch, NULL);

	kbt_pin(0);
	for (unsigned int round = kbt_scaled(500); round; round--) {
		struct group group = group_new(1, 0);

		/* Pairs with the thread's OBSERVE(). */
		__atomic_store_n(&wanted, &group, __ATOMIC_RELEASE);
		AWAIT(!PEEK(wanted));
		CHECK_EQ(published, word(&group, 0) != KBARRIER_SCHED_UNKNOWN);
		CHECK_EQ(0, raw_dismiss(&group, 0));
		await_switch();
		CHECK_EQ(KBARRIER_SCHED_UNKNOWN, word(&group, 0));
		CHECK_EQ(0, raw_hand_off(&group, 0));
		group_close(&group);
	}
	POKE(finished, 1);
	kbt_thread_join(thread);
}

int main(int argc, char **argv)
{
	published = kbt_knob("KBARRIER_TEST_SCHED", 1) &&
		    kernel_has_symbol("preempt_notifier_register");
	hands_off = kbt_knob("KBARRIER_TEST_HAND_OFF", 1);
	/* That function came with the scheduler of Linux 6.6. */
	hand_offs_pay = !kernel_has_symbol("avg_vruntime");
	return test_harness_run(argc, argv);
}
