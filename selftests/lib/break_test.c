// SPDX-License-Identifier: GPL-2.0
/* Groups that break by an abort or a departure, with one outcome for all. */
#include "../common/matrix.h"
#include "workers.h"
#include "group.h"
#include "lockstep.h"

#define COUNT 5

MATRIX(cause, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(cause, abort_sticks)
{
	struct lockstep lockstep = lockstep_join(new_group(COUNT, &self->attr),
						 -1);
	unsigned int late;

	lockstep_episode(&lockstep);
	lockstep_stall(&lockstep, 2);
	ASSERT_EQ(0, kbarrier_abort(lockstep.group));
	ASSERT_EQ(-ECANCELED, kbarrier_wait(lockstep.members[0]));
	EXPECT_EQ(1, kbarrier_missing(lockstep.members[0], &late, 1));
	EXPECT_EQ(2U, late);
	EXPECT_EQ(-ESRCH, kbarrier_culprit(lockstep.members[0], NULL));
	lockstep_fail(&lockstep, -ECANCELED);

	lockstep_leave(&lockstep, 1);
	ASSERT_EQ(0, kbarrier_abort(lockstep.group));
	lockstep_fail(&lockstep, -ECANCELED);
	EXPECT_EQ(-ECANCELED, try_wait(lockstep.members[0]));
	EXPECT_EQ(1, kbarrier_episode(lockstep.members[0]));
}

TEST_F(cause, abort_before_anybody_waits)
{
	for (unsigned int count = 1; count <= COUNT; count++) {
		struct lockstep lockstep;

		lockstep = lockstep_join(new_group(count, &self->attr), -1);
		ASSERT_EQ(0, kbarrier_abort(lockstep.group));
		lockstep_fail(&lockstep, -ECANCELED);
		lockstep_finish(&lockstep);
	}
}

TEST_F(cause, departure_sticks)
{
	for (int leaver = 0; leaver < COUNT; leaver++) {
		struct kbarrier_member *me;
		struct lockstep lockstep;

		lockstep = lockstep_join(new_group(COUNT, &self->attr), -1);
		me = lockstep.members[(leaver + 1) % COUNT];
		lockstep_episode(&lockstep);
		if (leaver % 2)
			lockstep_stall(&lockstep, leaver);
		lockstep_leave(&lockstep, leaver);
		lockstep_fail(&lockstep, -EPIPE);
		check_culprit(me, leaver, getpid());

		ASSERT_EQ(0, kbarrier_abort(lockstep.group));
		lockstep_fail(&lockstep, -EPIPE);
		lockstep_finish(&lockstep);
	}
}

/* Moves the members in turn until one has passed, and returns its rank. */
static unsigned int first_to_pass(struct lockstep *lockstep, int *serials)
{
	for (;;) {
		unsigned int rank = kbt_below(&lockstep->random,
					      lockstep->count);
		int ret = try_wait(lockstep->members[rank]);

		if (ret == -ETIMEDOUT)
			continue;
		CHECK(ret >= 0);
		*serials = ret;
		return rank;
	}
}

/* The others are still inside, at any step, and must follow it out. */
TEST_F(cause, first_out_leaves_or_aborts)
{
	for (unsigned int round = 0; round < 2 + kbt_scaled(60); round++) {
		bool aborts = round % 2;
		struct lockstep lockstep;
		unsigned int first;
		int serials;

		lockstep = lockstep_join(new_group(2 + round % 7, &self->attr),
					 -1);
		lockstep.random = kbt_seed(round);
		kbt_context("(round %u)", round);
		first = first_to_pass(&lockstep, &serials);
		if (aborts)
			CHECK_EQ(0, kbarrier_abort(lockstep.group));
		lockstep_leave(&lockstep, first);

		ASSERT_EQ(1, serials + lockstep_pass(&lockstep));
		lockstep_fail(&lockstep, aborts ? -ECANCELED : -EPIPE);
		lockstep_finish(&lockstep);
	}
}

MATRIX(relay, KBT_STATIC, KBT_DEFAULT);

/* Others may need it to pass signals on, so it cannot go quietly. */
TEST_F(relay, leaving_after_a_timeout)
{
	struct lockstep lockstep = lockstep_join(new_group(COUNT, &self->attr),
						 -1);

	ASSERT_EQ(-ETIMEDOUT, try_wait(lockstep.members[0]));
	lockstep_leave(&lockstep, 0);
	lockstep_fail(&lockstep, -EPIPE);
	check_culprit(lockstep.members[1], 0, getpid());
}

struct race {
	struct kbarrier *group;
	int error;
	unsigned int joined;
	unsigned int serials;
	int64_t passed[COUNT];
};

static void wait_until_broken(unsigned int rank, void *arg)
{
	struct race *race = arg;
	struct kbarrier_member *me = join(race->group, rank);
	int ret;

	BUMP(race->joined);
	while ((ret = kbarrier_wait(me)) >= 0)
		if (ret == KBARRIER_SERIAL)
			BUMP(race->serials);
	CHECK_EQ(race->error, ret);
	CHECK_EQ(race->error, kbarrier_wait(me));
	race->passed[rank] = kbarrier_episode(me);
	kbarrier_leave(me);
}

static struct kbarrier *doomed;

static void abort_doomed(int signal __attribute__((unused)))
{
	kbarrier_abort(doomed);
}

MATRIX(waiting, KBT_ALGORITHMS, KBT_POLICIES);

TEST_F(waiting, waiters_are_told)
{
	const struct sigaction action = { .sa_handler = abort_doomed };
	enum {
		LEAVE,
		ABORT,
		HANDLER
	};
	unsigned int count = affordable(COUNT, &self->attr);

	ASSERT_EQ(0, sigaction(SIGUSR1, &action, NULL));
	for (int how = LEAVE; how <= HANDLER; how++) {
		struct race race = { .group = new_group(count, &self->attr) };
		struct kbarrier_member *me = join(race.group, 0);
		struct workers *workers;

		doomed = race.group;
		race.error = how == LEAVE ? -EPIPE : -ECANCELED;
		workers = workers_start(1, count, false, wait_until_broken,
					&race);
		await_missing(me, 1);
		/* Time to fall asleep, for those that will. */
		kbt_sleep(2 * KBT_MS);

		if (how == ABORT)
			ASSERT_EQ(0, kbarrier_abort(race.group));
		if (how == HANDLER)
			raise(SIGUSR1);
		if (how == LEAVE)
			kbarrier_leave(me);
		workers_finish(workers);
		for (unsigned int rank = 1; rank < count; rank++)
			ASSERT_EQ(0, race.passed[rank]);
		if (how != LEAVE)
			kbarrier_leave(me);
		kbarrier_close(race.group);
	}
}

TEST_F(waiting, abort_races_the_last_arrival)
{
	uint64_t end = kbt_now() + kbt_scaled(40) * KBT_MS;
	uint64_t random = kbt_seed(0);

	do {
		unsigned int count = 2 + kbt_below(&random, COUNT - 1);
		struct race race = { .error = -ECANCELED };
		struct workers *workers;

		count = affordable(count, &self->attr);
		race.group = new_group(count, &self->attr);
		workers = workers_start(0, count, false, wait_until_broken,
					&race);
		AWAIT(PEEK(race.joined) == count);
		kbt_burn(kbt_below(&random, 50 * KBT_US));
		ASSERT_EQ(0, kbarrier_abort(race.group));
		workers_finish(workers);

		for (unsigned int rank = 0; rank < count; rank++)
			ASSERT_EQ(race.serials, race.passed[rank]);
		kbarrier_close(race.group);
	} while (kbt_now() < end);
}

TEST_HARNESS_MAIN
