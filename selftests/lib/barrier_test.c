// SPDX-License-Identifier: GPL-2.0
/* Every algorithm is a barrier: at every count, for ever, whatever happens. */
#include "../common/matrix.h"
#include "workers.h"
#include "group.h"
#include "trial.h"
#include "lockstep.h"

static const unsigned int counts[] = { 1, 2, 3, 4, 5, 6, 7, 8, 9, 17, 33, 65 };
static const uint32_t wraps[] = { 0x7ffffffe, 0xfffffffd, 0xffffffff };

MATRIX(running, KBT_ALGORITHMS, KBT_POLICIES);

TEST_F(running, counts)
{
	/* One spinner too many costs a time slice a step, and is enough. */
	unsigned int most = affordable(KBARRIER_MAX_COUNT, &self->attr) + 1;

	for (size_t i = 0; i < ARRAY_SIZE(counts) && counts[i] <= most; i++)
		try_group(new_group(counts[i], &self->attr), 0, NULL);
}

TEST_F(running, delays_and_signals)
{
	unsigned int count = affordable(5, &self->attr);

	try_group(new_group(count, &self->attr), TRIAL_DELAYS, NULL);
	try_group(new_group(count, &self->attr), TRIAL_STORM, NULL);
	try_group(new_group(count, &self->attr),
		  TRIAL_PROCESSES | TRIAL_DELAYS | TRIAL_STORM, NULL);
}

TEST_F(running, processes)
{
	try_group(new_group(affordable(3, &self->attr), &self->attr),
		  TRIAL_PROCESSES, NULL);
}

TEST_F(running, episodes_wrap)
{
	for (size_t i = 0; i < ARRAY_SIZE(wraps); i++) {
		struct kbarrier *group;

		group = new_group(affordable(5, &self->attr), &self->attr);
		start_at(group, wraps[i]);
		try_group(group, 0, NULL);
	}
}

static unsigned int handled;

static void count_signal(int signal)
{
	if (signal == SIGUSR1)
		BUMP(handled);
}

static bool pester(struct workers *workers)
{
	workers_signal(workers, SIGUSR1);
	return PEEK(handled) >= 3;
}

TEST_F(running, a_signal_is_no_arrival)
{
	const struct sigaction action = { .sa_handler = count_signal };
	struct kbarrier *group = new_group(2, &self->attr);
	struct kbarrier_member *me = join(group, 0);
	struct workers *workers;

	ASSERT_EQ(0, sigaction(SIGUSR1, &action, NULL));
	workers = workers_start(1, 2, false, pass_once, group);
	await_missing(me, 1);
	AWAIT(pester(workers));

	/* Had the other arrived again, the second wait would pass too. */
	pass(me);
	workers_finish(workers);
	ASSERT_EQ(-EPIPE, kbarrier_wait(me));
}

static void check_in_turns(struct kbarrier *group, unsigned int episodes)
{
	struct lockstep lockstep = lockstep_join(group, -1);

	while (episodes--)
		lockstep_episode(&lockstep);
	lockstep_finish(&lockstep);
}

MATRIX(in_turns, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(in_turns, anybody_may_be_last)
{
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		struct lockstep lockstep;

		kbt_context("(count %u)", counts[i]);
		lockstep = lockstep_join(new_group(counts[i], &self->attr), -1);
		for (unsigned int late = 0; late < counts[i]; late++) {
			lockstep_stall(&lockstep, late);
			ASSERT_EQ(1, lockstep_pass(&lockstep));
		}
		lockstep_finish(&lockstep);
	}
}

TEST_F(in_turns, episodes_wrap)
{
	for (size_t i = 0; i < ARRAY_SIZE(wraps); i++) {
		for (unsigned int count = 1; count <= 9; count++) {
			struct kbarrier *group = new_group(count, &self->attr);
			struct kbarrier_member *me;
			struct lockstep lockstep;

			kbt_context("(count %u from %#x)", count, wraps[i]);
			start_at(group, wraps[i]);
			lockstep = lockstep_join(group, -1);
			me = lockstep.members[0];
			ASSERT_EQ(wraps[i], kbarrier_episode(me));
			for (int episode = 0; episode < 6; episode++)
				lockstep_episode(&lockstep);
			lockstep_finish(&lockstep);
		}
	}
}

TEST_F(in_turns, most_members)
{
	check_in_turns(new_group(KBARRIER_MAX_COUNT, &self->attr),
		       kbt_scaled(2));
}

MATRIX(many, KBT_ALGORITHMS, KBT_DEFAULT);

/*
 * So many threads take seconds, so only auto has them all, and only at full
 * scale. in_turns.most_members always goes all the way.
 */
TEST_F(many, most_threads)
{
	unsigned int count = KBARRIER_MAX_COUNT;

	if (self->attr.algorithm || kbt_scaled(100) < 100)
		count = kbt_scaled(100) < 100 ? 100 : 300;
	try_group(new_group(count, &self->attr), 0, NULL);
}

#define WITH_FANIN                                                      \
	(KBT_ONLY(KBARRIER_COMBINING) | KBT_ONLY(KBARRIER_TOURNAMENT) | \
	 KBT_ONLY(KBARRIER_DISSEMINATION))

MATRIX(fanin, WITH_FANIN, KBT_DEFAULT);

TEST_F(fanin, full_and_ragged_trees)
{
	for (unsigned int f = 2; f <= KBARRIER_FANIN_LIMIT; f++) {
		const unsigned int edges[] = { f - 1, f, f + 1, f * f,
					       f * f + 1 };

		self->attr.fanin = f;
		for (size_t i = 0; i < ARRAY_SIZE(edges); i++) {
			struct kbarrier *group;

			kbt_context("(count %u, fan-in %u)", edges[i], f);
			group = new_group(edges[i], &self->attr);
			ASSERT_EQ(f, describe(group).fanin);
			check_in_turns(group, 3);
		}
	}
}

TEST_F(fanin, threads)
{
	static const unsigned int fanins[] = { 2, 3, 4, 7, 16 };

	for (size_t i = 0; i < ARRAY_SIZE(fanins); i++) {
		self->attr.fanin = fanins[i];
		try_group(new_group(17, &self->attr), 0, NULL);
	}
}

TEST_HARNESS_MAIN
