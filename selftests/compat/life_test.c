// SPDX-License-Identifier: GPL-2.0
/* A living member on one library is never blamed by one on the other. */
#include "harness.h"

enum life {
	IDLE,
	STOPPED,
	STOPPED_IN_A_WAIT,
	TIMED_OUT,
	WITHOUT_MAIN_THREAD,
	WITHOUT_HANDLE,
	CLOSED_SECOND_HANDLE,
	WITH_CHILD,
	CHILD_HAS_QUIT,
	IN_NAMESPACE,
	LIVES,
};

/* Its rank is @life, so a culprit's rank tells which life was mistaken. */
static struct peer *live(const char *program, struct peer *host, enum life life)
{
	struct peer *peer = new_peer(program);

	if (life == WITHOUT_MAIN_THREAD)
		change_thread(peer, PEER_END_THREAD);
	/* death_test reports a machine that has no namespaces, as a skip. */
	if (life == IN_NAMESPACE)
		ask(peer, PEER_UNSHARE, 0);
	pass_group(host, peer);
	join(peer, life);

	if (life == STOPPED_IN_A_WAIT)
		block(peer, PEER_WAIT, 0);
	if (life == STOPPED || life == STOPPED_IN_A_WAIT)
		kbt_stop(peer->child);
	if (life == TIMED_OUT)
		CHECK_EQ(-ETIMEDOUT, ask(peer, PEER_TIMEDWAIT, 1));
	if (life == WITHOUT_HANDLE)
		DO(peer, PEER_CLOSE);
	if (life == CLOSED_SECOND_HANDLE)
		DO(peer, PEER_REOPEN);
	if (life == WITH_CHILD)
		DO(peer, PEER_FORK_HOLDER);
	if (life == CHILD_HAS_QUIT)
		DO(peer, PEER_FORK_QUITTER);
	return peer;
}

MATRIX(spared, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(spared, however_it_spends_its_time)
{
	for (const struct pair *pair = pairs; pair->ours; pair++) {
		struct peer *living[LIVES], *sleeper, *poller;

		kbt_context("the witnesses are %s", pair->ours);
		new_job(LIVES + 2, &self->attr);
		sleeper = new_peer(pair->ours);
		DO(sleeper, PEER_CREATE);
		join(sleeper, LIVES);
		poller = new_member(pair->ours, sleeper, LIVES + 1);
		block(poller, PEER_POLL, 0);
		for (enum life life = 0; life < LIVES; life++)
			living[life] = live(pair->theirs, sleeper, life);

		stay_unbroken(sleeper, kbt_scaled(2000));

		CHECK_EQ(0, kill(living[STOPPED]->child, SIGCONT));
		CHECK_EQ(0, kill(living[STOPPED_IN_A_WAIT]->child, SIGCONT));
		finish_episode();
		run_episodes(3);

		/* An abort looks for deaths first, whoever looked last. */
		DO(sleeper, PEER_ABORT);
		CHECK_EQ(-ECANCELED, ask(sleeper, PEER_WAIT, 0));
	}
}

/* What a rank's last holder left in the pages must not speak for the next. */
TEST_F(spared, when_its_predecessor_ends)
{
	self->attr.flags = KBARRIER_DYNAMIC;
	for (const struct pair *pair = pairs; pair->ours; pair++) {
		for (int i = 0; i < 4; i++) {
			struct peer *witness, *former, *heir;

			new_job(2, &self->attr);
			former = new_peer(pair->theirs);
			DO(former, PEER_CREATE);
			witness = new_member(i & 1 ? pair->ours : pair->theirs,
					     former, 0);
			kbt_context("the heir is %s, round %d", pair->ours, i);
			join(former, 1);
			run_episodes(2);
			leave(former);
			heir = new_member(pair->ours, former, 1);

			if (i & 2)
				change_thread(former, PEER_END_THREAD);
			DO(former, PEER_EXEC);
			stay_unbroken(witness, 0);
			finish_episode();

			DO(heir, PEER_EXEC);
			tell(witness, PEER_WAIT, 0);
			hear_blame(witness, -EOWNERDEAD, heir);
		}
	}
}

TEST_F(spared, when_it_has_left_before_it_ends)
{
	for (const struct pair *pair = pairs; pair->ours; pair++) {
		struct peer *witness, *leaver;

		kbt_context("the witness is %s", pair->ours);
		new_job(3, &self->attr);
		witness = new_peer(pair->ours);
		DO(witness, PEER_CREATE);
		join(witness, 0);
		leaver = new_member(pair->theirs, witness, 1);

		/* Its arrival stands, so the episode does not need it. */
		CHECK_EQ(-ETIMEDOUT, ask(leaver, PEER_TIMEDWAIT, 0));
		leave(leaver);
		DO(leaver, PEER_EXEC);
		stay_unbroken(witness, 0);
		CHECK(ask(new_member(pair->ours, witness, 2), PEER_WAIT, 0) >=
		      0);
		CHECK(ask(witness, PEER_WAIT, 0) >= 0);
		CHECK_EQ(-EPIPE, ask(witness, PEER_WAIT, 0));
	}
}

TEST_HARNESS_MAIN
