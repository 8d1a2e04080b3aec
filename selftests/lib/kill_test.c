// SPDX-License-Identifier: GPL-2.0
/*
 * Members are killed at random moments. No survivor may hang, or be released
 * early, and all must agree on the episode that failed.
 *
 * KBARRIER_TEST_KILLS sets the number of kills on each back end. The algorithm,
 * the wait policy and the rest are drawn anew for each.
 */
#include "../common/matrix.h"
#include "workers.h"
#include "group.h"

#define MAX_COUNT 6
/* Kills run side by side, since most of one is waiting. */
#define LANES 8

struct round {
	struct kbarrier *group;
	unsigned int count, victim;
	bool splits;
	pid_t pid;
	unsigned int joined, serials;
	unsigned int entered[MAX_COUNT], passed[MAX_COUNT];
};

static int run_episode(struct round *round, struct kbarrier_member *me,
		       unsigned int episode)
{
	unsigned int rank = kbarrier_rank(me);
	int ret = 0;

	POKE(round->entered[rank], episode);
	if (round->splits && (episode + rank) % 2)
		ret = kbarrier_arrive(me);
	if (!ret)
		ret = kbarrier_wait(me);
	if (ret < 0)
		return ret;

	for (unsigned int other = 0; other < round->count; other++)
		if (PEEK(round->entered[other]) < episode)
			FAIL("%u passed episode %u without %u", rank, episode,
			     other);
	POKE(round->passed[rank], episode);
	if (ret == KBARRIER_SERIAL)
		BUMP(round->serials);
	return 0;
}

static void run_member(unsigned int rank, void *arg)
{
	struct round *round = arg;
	struct kbarrier_member *me = join(round->group, rank);
	unsigned int episode = 0;
	int ret;

	BUMP(round->joined);
	do {
		ret = run_episode(round, me, ++episode);
	} while (!ret);

	CHECK(rank != round->victim);
	CHECK_EQ(-EOWNERDEAD, ret);
	check_culprit(me, round->victim, round->pid);
	kbarrier_leave(me);
}

static void plan(struct round *round, struct kbarrier_attr attr,
		 uint64_t *random)
{
	unsigned int policy = kbt_below(random, 9);

	attr.algorithm = kbt_below(random, KBARRIER_RING + 1);
	attr.fanin = 2 + kbt_below(random, 3);
	attr.wait = policy % 2 ? KBARRIER_WAIT_ADAPTIVE : KBARRIER_WAIT_SLEEP;
	if (!policy)
		attr.wait = KBARRIER_WAIT_SPIN;
	if ((KBT_COMPLETING & KBT_ONLY(attr.algorithm)) &&
	    !kbt_below(random, 4))
		attr.completion = empty_completion;

	*round = (struct round){
		.count = affordable(2 + kbt_below(random, MAX_COUNT - 1),
				    &attr),
		.splits = (KBT_SPLIT & KBT_ONLY(attr.algorithm)) &&
			  kbt_below(random, 2),
	};
	round->victim = kbt_below(random, round->count);
	round->group = new_group(round->count, &attr);
	kbt_context("(algorithm %u, policy %u, victim %u of %u)",
		    attr.algorithm, attr.wait, round->victim, round->count);
}

static void check_agreement(const struct round *round)
{
	unsigned int passed = round->passed[!round->victim];

	for (unsigned int rank = 0; rank < round->count; rank++)
		if (rank != round->victim)
			CHECK_EQ(passed, round->passed[rank]);
	CHECK(round->passed[round->victim] <= passed);
	/* The victim may have been serial in the last episode, and not said. */
	CHECK(round->serials == passed || round->serials + 1 == passed);
}

static void kill_one(struct round *round, uint64_t *random)
{
	struct workers *below, *above;
	pid_t pid = kbt_fork();

	if (!pid)
		run_member(round->victim, round);
	round->pid = pid;
	below = workers_start(0, round->victim, false, run_member, round);
	above = workers_start(round->victim + 1, round->count, false,
			      run_member, round);

	AWAIT(PEEK(round->joined) == round->count);
	kbt_sleep(kbt_below(random, 500 * KBT_US));
	kbt_kill(pid);
	workers_finish(below);
	workers_finish(above);
	check_agreement(round);
	kbarrier_close(round->group);
}

static unsigned int kills(void)
{
	return kbt_knob("KBARRIER_TEST_KILLS", kbt_scaled(160));
}

static void run_lane(unsigned int lane, void *attr)
{
	struct round *round = kbt_shared(sizeof(*round));

	for (unsigned int i = lane; i < kills(); i += LANES) {
		uint64_t random = kbt_seed(i);

		/* Only a hang makes one kill take this long. */
		alarm(KBT_HANG_SECONDS);
		plan(round, *(struct kbarrier_attr *)attr, &random);
		kill_one(round, &random);
	}
}

static void give_up(int signal)
{
	FAIL("the survivors hang");
}

MATRIX(kills, KBT_DEFAULT, KBT_DEFAULT);

TEST_F_TIMEOUT(kills, at_random_moments, 0)
{
	ASSERT_NE(SIG_ERR, signal(SIGALRM, give_up));
	workers_finish(workers_start(0, LANES, true, run_lane, &self->attr));
	TH_LOG("%u kills, no hang and no early release", kills());
}

TEST_HARNESS_MAIN
