// SPDX-License-Identifier: GPL-2.0
/*
 * A member on one library dies, and one on the other must say so. Unless a test
 * says otherwise, the witness has no help from the victim's library.
 */
#include <limits.h>

#include "harness.h"

enum death {
	KILL,
	KILL_STOPPED,
	KILL_WITH_CHILD,
	KILL_IN_NAMESPACE,
	EXIT,
	EXEC,
	EXEC_WITH_CHILD,
	EXEC_BY_SECOND_THREAD,
	EXEC_BY_OTHER_THREAD,
	END_THREAD,
	END_THREAD_RAW,
	END_MAIN_THREAD,
};

/* Before the victim has a group. Returns false if this machine will not do. */
static bool prepare(struct peer *victim, enum death death)
{
	if (death == END_THREAD || death == END_THREAD_RAW ||
	    death == EXEC_BY_SECOND_THREAD)
		change_thread(victim, PEER_PARK_THREAD);
	return death != KILL_IN_NAMESPACE || !ask(victim, PEER_UNSHARE, 0);
}

/* The victim is not reaped: a zombie is as dead as it will get. */
static void die(struct peer *victim, enum death death)
{
	if (death == KILL_WITH_CHILD || death == EXEC_WITH_CHILD)
		DO(victim, PEER_FORK_HOLDER);
	if (death == KILL_STOPPED)
		kbt_stop(victim->child);
	if (death == EXEC_BY_OTHER_THREAD)
		change_thread(victim, PEER_PARK_THREAD);

	if (death < EXIT)
		CHECK_EQ(0, kill(victim->child, SIGKILL));
	else if (death == EXIT)
		tell(victim, PEER_EXIT, 0);
	else if (death < END_THREAD)
		DO(victim, PEER_EXEC);
	else
		change_thread(victim, death == END_THREAD_RAW ?
					      PEER_END_THREAD_RAW :
					      PEER_END_THREAD);
}

/* What the witness does, and since when. */
static const struct {
	const char *text;
	enum peer_op way;
	enum {
		BEFORE_THE_JOIN,
		BEFORE_THE_DEATH,
		AFTER_THE_DEATH,
	} start;
	unsigned int wait;
} vigils[] = {
	{ "sleeps", PEER_WAIT, BEFORE_THE_DEATH, KBARRIER_WAIT_SLEEP },
	{ "slept first", PEER_WAIT, BEFORE_THE_JOIN, KBARRIER_WAIT_ADAPTIVE },
	{ "comes late", PEER_WAIT, AFTER_THE_DEATH, KBARRIER_WAIT_ADAPTIVE },
	{ "spins", PEER_WAIT, BEFORE_THE_DEATH, KBARRIER_WAIT_SPIN },
	{ "polls", PEER_POLL, BEFORE_THE_DEATH, KBARRIER_WAIT_ADAPTIVE },
	{ "polled first", PEER_POLL, BEFORE_THE_JOIN, KBARRIER_WAIT_ADAPTIVE },
	{ "tests", PEER_TEST, BEFORE_THE_DEATH, KBARRIER_WAIT_ADAPTIVE },
};

static bool witness_death(const struct pair *pair, struct kbarrier_attr *attr,
			  enum death death, unsigned int i)
{
	/* Each death and each vigil sees all four ways of making the group. */
	unsigned int turn = i + death;
	struct peer *witness, *victim;

	kbt_context("the witness is %s, and %s", pair->ours, vigils[i].text);
	attr->wait = vigils[i].wait;
	new_job(2, attr);
	witness = new_peer(pair->ours);
	victim = new_peer(pair->theirs);
	if (!prepare(victim, death))
		return false;
	/* Another user namespace has other names. */
	meet(turn & 1 ? witness : victim, turn & 1 ? victim : witness,
	     turn & 2 && death != KILL_IN_NAMESPACE ? BY_NAME : BY_DESCRIPTOR);

	join(witness, 0);
	if (vigils[i].start == BEFORE_THE_JOIN)
		block(witness, vigils[i].way, 0);
	join(victim, 1);
	if (vigils[i].start != BEFORE_THE_JOIN)
		run_episodes(2);
	if (vigils[i].start == BEFORE_THE_DEATH)
		block(witness, vigils[i].way, 0);
	die(victim, death);
	if (vigils[i].start == AFTER_THE_DEATH)
		tell(witness, vigils[i].way, 0);
	hear_blame(witness, -EOWNERDEAD, victim);
	return true;
}

MATRIX(noticed, KBT_DEFAULT, KBT_DEFAULT);

static void witness_each_way(struct __test_metadata *_metadata,
			     struct kbarrier_attr *attr, enum death death)
{
	for (const struct pair *pair = pairs; pair->ours; pair++)
		for (size_t i = 0; i < ARRAY_SIZE(vigils); i++)
			if (!witness_death(pair, attr, death, i))
				SKIP(return, "cannot make a PID namespace");
}

TEST_F(noticed, kill)
{
	witness_each_way(_metadata, &self->attr, KILL);
}

TEST_F(noticed, kill_while_stopped)
{
	witness_each_way(_metadata, &self->attr, KILL_STOPPED);
}

TEST_F(noticed, kill_that_leaves_a_child)
{
	witness_each_way(_metadata, &self->attr, KILL_WITH_CHILD);
}

TEST_F(noticed, kill_in_another_pid_namespace)
{
	witness_each_way(_metadata, &self->attr, KILL_IN_NAMESPACE);
}

TEST_F(noticed, exit)
{
	witness_each_way(_metadata, &self->attr, EXIT);
}

TEST_F(noticed, exec)
{
	witness_each_way(_metadata, &self->attr, EXEC);
}

TEST_F(noticed, exec_that_leaves_a_child)
{
	witness_each_way(_metadata, &self->attr, EXEC_WITH_CHILD);
}

TEST_F(noticed, exec_by_a_second_thread)
{
	witness_each_way(_metadata, &self->attr, EXEC_BY_SECOND_THREAD);
}

TEST_F(noticed, exec_by_a_thread_that_is_no_member)
{
	witness_each_way(_metadata, &self->attr, EXEC_BY_OTHER_THREAD);
}

TEST_F(noticed, thread_exit)
{
	witness_each_way(_metadata, &self->attr, END_THREAD);
}

TEST_F(noticed, raw_thread_exit)
{
	witness_each_way(_metadata, &self->attr, END_THREAD_RAW);
}

TEST_F(noticed, main_thread_exit)
{
	witness_each_way(_metadata, &self->attr, END_MAIN_THREAD);
}

/* Ours is rank 0 and makes the group. Theirs is rank 1. */
static void start_two(const struct pair *pair, unsigned int count,
		      const struct kbarrier_attr *attr, struct peer **members)
{
	kbt_context("rank 0 is %s", pair->ours);
	new_job(count, attr);
	members[0] = new_peer(pair->ours);
	DO(members[0], PEER_CREATE);
	join(members[0], 0);
	members[1] = new_member(pair->theirs, members[0], 1);
}

TEST_F(noticed, before_an_abort)
{
	struct peer *members[2];

	for (const struct pair *pair = pairs; pair->ours; pair++) {
		start_two(pair, 2, &self->attr, members);
		die(members[1], EXEC);
		DO(members[0], PEER_ABORT);
		tell(members[0], PEER_WAIT, 0);
		hear_blame(members[0], -EOWNERDEAD, members[1]);
	}
}

/* Whichever library the first sleeper has, the second must not rely on it. */
TEST_F(noticed, when_an_earlier_sleeper_has_stopped_looking)
{
	struct peer *members[2], *first;

	for (const struct pair *pair = pairs; pair->ours; pair++) {
		for (int i = 0; i < 4; i++) {
			bool stops = i & 2;

			start_two(pair, 3, &self->attr, members);
			first = new_member(i & 1 ? pair->ours : pair->theirs,
					   members[0], 2);
			block(first, stops ? PEER_WAIT : PEER_TIMEDWAIT, 100);
			block(members[0], PEER_WAIT, 0);
			if (stops)
				kbt_stop(first->child);
			else
				CHECK_EQ(-ETIMEDOUT, hear(first));
			die(members[1], KILL);
			hear_blame(members[0], -EOWNERDEAD, members[1]);
		}
	}
}

/* The victim dies in its sleep, and the first to notice tells both sides. */
TEST_F(noticed, by_one_library_for_the_other)
{
	struct peer *members[2], *victim;

	for (const struct pair *pair = pairs; pair->ours; pair++) {
		for (int i = 0; i < 2; i++) {
			start_two(pair, 4, &self->attr, members);
			victim = new_member(i ? pair->ours : pair->theirs,
					    members[0], 2);
			block(victim, PEER_WAIT, 0);
			die(victim, KILL);
			for (int rank = 0; rank < 2; rank++) {
				tell(members[rank], PEER_WAIT, 0);
				hear_blame(members[rank], -EOWNERDEAD, victim);
			}
		}
	}
}

/* Each rank passes from one library to the other, and back. */
TEST_F(noticed, and_survived)
{
	struct peer *members[2];

	self->attr.flags = KBARRIER_DYNAMIC | KBARRIER_SURVIVE;
	for (const struct pair *pair = pairs; pair->ours; pair++) {
		start_two(pair, 3, &self->attr, members);
		for (enum death death = 0; death <= END_MAIN_THREAD; death++) {
			struct peer *victim =
				new_peer(death % 2 ? pair->ours : pair->theirs);

			kbt_context("rank 0 is %s, death %d", pair->ours,
				    death);
			if (!prepare(victim, death))
				continue;
			pass_group(members[0], victim);
			join(victim, 2);
			run_episodes(2);

			/* Rank 0 notices, and rank 1 hears of it later. */
			block(members[0], PEER_WAIT, 0);
			die(victim, death);
			hear_blame(members[0], -EOWNERDEAD, victim);
			tell(members[1], PEER_WAIT, 0);
			hear_blame(members[1], -EOWNERDEAD, victim);
			victim->rank = -1;
			finish_episode();
			run_episodes(2);
		}
	}
}

TEST_F(noticed, by_a_successor)
{
	struct peer *members[2], *successor;

	self->attr.flags = KBARRIER_DYNAMIC | KBARRIER_SURVIVE;
	for (const struct pair *pair = pairs; pair->ours; pair++) {
		start_two(pair, 2, &self->attr, members);
		die(members[1], EXEC);
		successor = new_member(pair->ours, members[0], 1);
		tell(members[0], PEER_WAIT, 0);
		hear_blame(members[0], -EOWNERDEAD, members[1]);
		members[1]->rank = -1;
		finish_episode();
		run_episodes(2);
		leave(successor);
		run_episodes(2);
	}
}

MATRIX(running, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(running, survivors_of_a_kill_agree_on_the_last_episode)
{
	uint64_t random = kbt_seed(self->attr.algorithm);
	struct peer *members[3];

	for (const struct pair *pair = pairs; pair->ours; pair++) {
		for (int i = kbt_scaled(4); i; i--) {
			struct peer *victim, *one, *other;
			int rank = kbt_below(&random, 3);

			start_two(pair, 3, &self->attr, members);
			members[2] = new_member(pair->ours, members[0], 2);
			victim = members[rank];
			one = members[(rank + 1) % 3];
			other = members[(rank + 2) % 3];

			start_episodes(INT_MAX, PEER_WAIT);
			AWAIT(PEEK(job->next_serial) > 2);
			kbt_sleep(kbt_below(&random, KBT_MS));
			die(victim, KILL);
			hear_blame(one, -EOWNERDEAD, victim);
			hear_blame(other, -EOWNERDEAD, victim);
			CHECK_EQ(one->last.episode, other->last.episode);
		}
	}
}

TEST_HARNESS_MAIN
