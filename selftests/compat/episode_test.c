// SPDX-License-Identifier: GPL-2.0
/* One group with members on two libraries, while nobody dies. */
#include "harness.h"

/* Odd, and more than the smallest fan-in, so that trees have two levels. */
#define COUNT 5

/* Ranks alternate between the libraries. */
static void add_members(const struct pair *pair, unsigned int count,
			struct peer **members)
{
	for (int rank = 2; rank < count; rank++)
		members[rank] = new_member(rank % 2 ? pair->theirs : pair->ours,
					   members[0], rank);
}

/* Ours makes the group, and has rank 0. */
static void alternate(const struct pair *pair, unsigned int count,
		      enum meeting meeting, struct peer **members)
{
	kbt_context("rank 0 is %s", pair->ours);
	members[0] = new_peer(pair->ours);
	members[1] = new_peer(pair->theirs);
	meet(members[0], members[1], meeting);
	join(members[0], 0);
	join(members[1], 1);
	add_members(pair, count, members);
}

MATRIX(any, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(any, episodes_and_reductions)
{
	struct peer *members[COUNT];

	for (const struct pair *pair = pairs; pair->ours; pair++) {
		new_job(COUNT, &self->attr);
		job->endless_sleeps = true;
		job->wait = KBARRIER_WAIT_SLEEP;
		alternate(pair, 2, BY_NAME, members);
		/* The policy is each handle's own, so one group has both. */
		job->wait = KBARRIER_WAIT_ADAPTIVE;
		add_members(pair, COUNT, members);
		run_episodes(kbt_scaled(500));
		job->reduce = true;
		run_episodes(kbt_scaled(200));
	}
}

MATRIX(sleeping, KBT_ALGORITHMS, KBT_ONLY(KBARRIER_WAIT_SLEEP));

/* The other member arrives once @sleeper sleeps. */
static void wake(struct peer *sleeper, enum peer_op way)
{
	unsigned int sleeps = PEEK(job->sleeps);

	block(sleeper, way, 0);
	/* Or else the library sleeps in a way that the peer does not see. */
	if (job->backend == KBARRIER_BACKEND_FUTEX && way == PEER_WAIT)
		AWAIT(PEEK(job->sleeps) != sleeps);
	finish_episode();
}

TEST_F(sleeping, each_wakes_the_other)
{
	struct peer *members[2];

	for (const struct pair *pair = pairs; pair->ours; pair++) {
		new_job(2, &self->attr);
		job->endless_sleeps = true;
		alternate(pair, 2, BY_DESCRIPTOR, members);
		for (int i = 0; i < 4; i++)
			wake(members[i / 2], PEER_WAIT);

		block(members[0], PEER_WAIT, 0);
		DO(members[1], PEER_ABORT);
		CHECK_EQ(-ECANCELED, hear(members[0]));
	}
}

MATRIX(completing, KBT_COMPLETING, KBT_DEFAULT);

TEST_F(completing, the_function_runs_once_before_release)
{
	struct peer *members[3];

	for (const struct pair *pair = pairs; pair->ours; pair++) {
		new_job(3, &self->attr);
		job->completion = true;
		alternate(pair, 3, BY_DESCRIPTOR, members);
		run_episodes(kbt_scaled(500));
	}
}

MATRIX(split, KBT_SPLIT, KBT_DEFAULT);

TEST_F(split, polling)
{
	struct peer *members[2];

	for (const struct pair *pair = pairs; pair->ours; pair++) {
		new_job(2, &self->attr);
		job->endless_sleeps = true;
		alternate(pair, 2, BY_DESCRIPTOR, members);
		wake(members[0], PEER_POLL);
		wake(members[1], PEER_POLL);
		start_episodes(kbt_scaled(200), PEER_POLL);
		check_episodes();
	}
}

MATRIX(policy, KBT_DEFAULT, KBT_POLICIES);

TEST_F(policy, members_come_and_go)
{
	self->attr.flags = KBARRIER_DYNAMIC;
	for (const struct pair *pair = pairs; pair->ours; pair++) {
		struct peer *members[4];

		new_job(4, &self->attr);
		job->endless_sleeps = true;
		alternate(pair, 4, BY_NAME, members);
		leave(members[2]);
		leave(members[3]);

		/* Spinners that outnumber the CPUs take a time slice each. */
		start_episodes(kbt_scaled(job->wait == KBARRIER_WAIT_SPIN ?
						  30 :
						  2000),
			       PEER_WAIT);
		tell(members[2], PEER_VISIT, PEER_WAIT);
		tell(members[3], PEER_VISIT, PEER_WAIT);
		CHECK_EQ(0, hear(members[2]));
		CHECK_EQ(0, hear(members[3]));
		check_episodes();
	}
}

MATRIX(plain, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(plain, a_newcomer_is_waited_for_until_it_leaves)
{
	struct peer *members[2];

	self->attr.flags = KBARRIER_DYNAMIC;
	for (const struct pair *pair = pairs; pair->ours; pair++) {
		new_job(2, &self->attr);
		job->endless_sleeps = true;
		alternate(pair, 2, BY_DESCRIPTOR, members);
		for (int rank = 0; rank < 2; rank++) {
			block(members[!rank], PEER_WAIT, 0);
			leave(members[rank]);
			CHECK_EQ(KBARRIER_SERIAL, hear(members[!rank]));
			join(members[rank], rank);
			run_episodes(3);
		}
	}
}

TEST_F(plain, the_late_and_the_departed_are_named)
{
	struct peer *members[3];

	for (const struct pair *pair = pairs; pair->ours; pair++) {
		new_job(3, &self->attr);
		alternate(pair, 3, BY_DESCRIPTOR, members);
		CHECK_EQ(-ETIMEDOUT, ask(members[0], PEER_TIMEDWAIT, 0));
		CHECK_EQ(1 << 1 | 1 << 2, ask(members[1], PEER_MISSING, 0));
		finish_episode();

		block(members[1], PEER_WAIT, 0);
		DO(members[2], PEER_LEAVE);
		hear_blame(members[1], -EPIPE, members[2]);
	}
}

TEST_F(plain, a_name_lasts_while_either_holds_it)
{
	for (const struct pair *pair = pairs; pair->ours; pair++) {
		struct peer *ours, *theirs;

		kbt_context("ours is %s", pair->ours);
		new_job(2, &self->attr);
		ours = new_peer(pair->ours);
		theirs = new_peer(pair->theirs);
		DO(ours, PEER_OPEN);
		DO(theirs, PEER_OPEN);
		DO(ours, PEER_CLOSE);

		/* Another count is refused for as long as the group exists. */
		job->count++;
		CHECK_EQ(-EEXIST, ask(ours, PEER_OPEN, 0));
		DO(theirs, PEER_EXEC);
		DO(ours, PEER_OPEN);

		job->count++;
		CHECK_EQ(-EEXIST, ask(theirs, PEER_OPEN, 0));
		DO(ours, PEER_UNLINK);
		DO(theirs, PEER_OPEN);
		DO(theirs, PEER_CLOSE);
	}
}

TEST_HARNESS_MAIN
