// SPDX-License-Identifier: GPL-2.0
/* A release need not know of process members to judge them rightly. */
#include "harness.h"

/* Which of the member's threads end before its process does. */
enum {
	JOINED_BY_SECOND_THREAD = 1 << 0,
	MAIN_THREAD_ENDS_FIRST = 1 << 1,
	JOINER_ENDS = 1 << 2,
	JOINER_ENDS_RAW = 1 << 3,
};

static const unsigned int histories[] = {
	0,
	JOINER_ENDS,
	JOINED_BY_SECOND_THREAD | JOINER_ENDS,
	JOINED_BY_SECOND_THREAD | JOINER_ENDS_RAW,
	MAIN_THREAD_ENDS_FIRST | JOINER_ENDS,
};

/* Returns today's process member, which @witness has not blamed so far. */
static struct peer *outlive_threads(struct peer *witness, unsigned int history,
				    enum meeting meeting)
{
	struct peer *member = new_peer(TODAY);

	if (history & JOINED_BY_SECOND_THREAD)
		change_thread(member, PEER_PARK_THREAD);
	if (history & MAIN_THREAD_ENDS_FIRST)
		change_thread(member, PEER_END_THREAD);
	meet(witness, member, meeting);
	join(witness, 0);
	CHECK_EQ(0, ask(member, PEER_JOIN_PROCESS, 1));
	member->rank = 1;
	run_episodes(2);

	if (history & JOINER_ENDS)
		change_thread(member, PEER_END_THREAD);
	if (history & JOINER_ENDS_RAW)
		change_thread(member, PEER_END_THREAD_RAW);
	stay_unbroken(witness, 0);
	finish_episode();
	run_episodes(2);
	return member;
}

enum ending {
	KILL,
	KILL_WITH_CHILD,
	EXEC,
	LEAVE,
};

static void end(struct peer *member, enum ending ending)
{
	if (ending == KILL_WITH_CHILD)
		DO(member, PEER_FORK_HOLDER);
	if (ending == LEAVE)
		DO(member, PEER_LEAVE);
	if (ending == KILL || ending == KILL_WITH_CHILD)
		CHECK_EQ(0, kill(member->child, SIGKILL));
	else
		DO(member, PEER_EXEC);
}

static void check(const struct kbarrier_attr *attr, enum ending ending)
{
	for (const struct pair *pair = pairs; pair->ours; pair += 2) {
		for (size_t i = 0; i < ARRAY_SIZE(histories); i++) {
			struct peer *witness, *member;

			kbt_context("the witness is %s, history %#x",
				    pair->ours, histories[i]);
			new_job(2, attr);
			witness = new_peer(pair->ours);
			member = outlive_threads(witness, histories[i],
						 (i + ending) % 2 ?
							 BY_NAME :
							 BY_DESCRIPTOR);
			block(witness, PEER_WAIT, 0);
			end(member, ending);
			hear_blame(witness,
				   ending == LEAVE ? -EPIPE : -EOWNERDEAD,
				   member);
		}
	}
}

MATRIX(outlives_its_threads, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(outlives_its_threads, until_killed)
{
	check(&self->attr, KILL);
}

TEST_F(outlives_its_threads, until_killed_though_a_child_lives_on)
{
	check(&self->attr, KILL_WITH_CHILD);
}

TEST_F(outlives_its_threads, until_exec)
{
	check(&self->attr, EXEC);
}

TEST_F(outlives_its_threads, until_it_leaves)
{
	check(&self->attr, LEAVE);
}

TEST_HARNESS_MAIN
