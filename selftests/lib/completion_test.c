// SPDX-License-Identifier: GPL-2.0
/* A function that runs once an episode, between last arrival and release. */
#include "../common/matrix.h"
#include "workers.h"
#include "group.h"
#include "trial.h"
#include "lockstep.h"

#define COUNT 6

/* All plain: the barrier alone orders these. */
struct ledger {
	unsigned int count;
	int64_t arrived[COUNT];
	int64_t completed;
	int completer;
};

static struct ledger *ledger;

static void audit(struct kbarrier_member *me, void *arg)
{
	CHECK(arg == ledger);
	CHECK_EQ(ledger->completed, kbarrier_episode(me));
	ledger->completed++;
	for (unsigned int rank = 0; rank < ledger->count; rank++)
		CHECK_EQ(ledger->completed, ledger->arrived[rank]);
	ledger->completer = kbarrier_rank(me);
}

static int audited_wait(void *me)
{
	int rank = kbarrier_rank(me);
	int64_t episodes = ++ledger->arrived[rank];
	int serial = pass(me);

	CHECK_EQ(episodes, ledger->completed);
	CHECK_EQ(serial, ledger->completer == rank);
	return serial;
}

static struct kbarrier *audited_group(unsigned int count,
				      struct kbarrier_attr *attr)
{
	ledger = kbt_shared(sizeof(*ledger));
	ledger->count = count;
	attr->completion = audit;
	attr->completion_arg = ledger;
	return new_group(count, attr);
}

MATRIX(running, KBT_COMPLETING, KBT_POLICIES);

TEST_F(running, once_and_seen_by_all)
{
	unsigned int count = affordable(COUNT, &self->attr);

	try_group(audited_group(1, &self->attr), 0, audited_wait);
	try_group(audited_group(2, &self->attr), TRIAL_PROCESSES, audited_wait);
	try_group(audited_group(count, &self->attr), TRIAL_DELAYS,
		  audited_wait);
}

MATRIX(in_turns, KBT_COMPLETING, KBT_DEFAULT);

static unsigned int runs;

/* The others are looked in on from within, and must all still be waiting. */
static void look_around(struct kbarrier_member *me, void *arg)
{
	runs++;
	CHECK_EQ(0, kbarrier_missing(me, NULL, 0));
	lockstep_stall(arg, kbarrier_rank(me));

	CHECK_EQ(-EDEADLK, kbarrier_wait(me));
	CHECK_EQ(-EDEADLK, try_wait(me));
	CHECK_EQ(-EDEADLK, kbarrier_arrive(me));
	CHECK_EQ(-EDEADLK, kbarrier_test(me));
}

TEST_F(in_turns, nobody_is_released_meanwhile)
{
	struct kbarrier *group;
	struct lockstep lockstep;

	self->attr.completion = look_around;
	self->attr.completion_arg = &lockstep;
	group = new_group(COUNT, &self->attr);
	start_at(group, -3);
	lockstep = lockstep_join(group, -1);
	for (unsigned int episode = 0; episode < 10; episode++) {
		lockstep_stall(&lockstep, episode % COUNT);
		ASSERT_EQ(episode, runs);
		ASSERT_EQ(1, lockstep_pass(&lockstep));
		ASSERT_EQ(episode + 1, runs);
	}
}

static void abort_group(struct kbarrier_member *me, void *group)
{
	CHECK_EQ(0, kbarrier_abort(*(struct kbarrier **)group));
}

struct outcomes {
	struct kbarrier *group;
	unsigned int passed;
};

static void note_outcome(unsigned int rank, void *arg)
{
	struct outcomes *outcomes = arg;
	struct kbarrier_member *me = join(outcomes->group, rank);

	if (kbarrier_wait(me) >= 0)
		BUMP(outcomes->passed);
	CHECK_EQ(-ECANCELED, kbarrier_wait(me));
	kbarrier_leave(me);
}

TEST_F(in_turns, abort_inside_has_one_outcome)
{
	for (unsigned int round = kbt_scaled(20); round--;) {
		struct outcomes outcomes = {};

		self->attr.completion = abort_group;
		self->attr.completion_arg = &outcomes.group;
		outcomes.group = new_group(COUNT, &self->attr);
		workers_finish(workers_start(0, COUNT, false, note_outcome,
					     &outcomes));
		ASSERT_EQ(0U, outcomes.passed % COUNT);
		kbarrier_close(outcomes.group);
	}
}

struct inquest {
	unsigned int joined;
	int dead_rank;
};

static struct inquest *inquest;

static void die(struct kbarrier_member *me, void *unused)
{
	POKE(inquest->dead_rank, kbarrier_rank(me));
	_exit(0);
}

static void outlive_the_completer(unsigned int rank, void *group)
{
	struct kbarrier_member *me = join(group, rank);
	bool survives = describe(group).flags & KBARRIER_SURVIVE;
	int error = survives ? -ENOTRECOVERABLE : -EOWNERDEAD;

	/* A dynamic group would not wait for those that have yet to join. */
	ANNOUNCE(inquest->joined);
	AWAIT(OBSERVE(inquest->joined) == 3);
	CHECK_EQ(error, kbarrier_wait(me));
	CHECK_EQ(PEEK(inquest->dead_rank), kbarrier_culprit(me, NULL));
	CHECK_EQ(error, kbarrier_wait(me));
	kbarrier_leave(me);
}

/* All have arrived, and still the episode must not pass. */
static void check_death_inside(struct kbarrier_attr *attr)
{
	inquest = kbt_shared(sizeof(*inquest));
	attr->completion = die;
	workers_finish(workers_start(0, 3, true, outlive_the_completer,
				     new_group(3, attr)));
}

TEST_F(in_turns, death_inside_breaks_the_group)
{
	check_death_inside(&self->attr);
}

MATRIX(automatic, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(automatic, death_inside_is_not_survived)
{
	self->attr.flags = KBARRIER_DYNAMIC | KBARRIER_SURVIVE;
	check_death_inside(&self->attr);
}

static void count_run(struct kbarrier_member *me, void *counter)
{
	++*(unsigned int *)counter;
}

TEST_F(automatic, each_handle_has_its_own_function)
{
	struct kbarrier_member *members[2];
	unsigned int counters[2] = {};
	struct kbarrier *groups[2];

	self->attr.completion = count_run;
	self->attr.completion_arg = &counters[0];
	groups[0] = new_group(2, &self->attr);
	self->attr.completion_arg = &counters[1];
	ASSERT_EQ(0, kbarrier_import(kbarrier_group_fd(groups[0]), &self->attr,
				     &groups[1]));
	for (int i = 0; i < 2; i++)
		members[i] = join(groups[i], i);

	/* The last arriver runs it, within kbarrier_arrive(). */
	for (unsigned int last = 0; last < 2; last++) {
		ASSERT_EQ(0, kbarrier_arrive(members[!last]));
		ASSERT_EQ(0, kbarrier_arrive(members[last]));
		ASSERT_EQ(1U, counters[0]);
		ASSERT_EQ(last, counters[1]);
		ASSERT_EQ(0, kbarrier_test(members[!last]));
		ASSERT_EQ(KBARRIER_SERIAL, kbarrier_test(members[last]));
	}
}

TEST_HARNESS_MAIN
