// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sched.h>

#include "../common/clock.h"
#include "../common/knobs.h"
#include "../common/task.h"
#include "rejoin.h"
#include "group.h"

struct rejoin {
	struct kbarrier *group;
	unsigned int count;
	bool completes, survives;
	unsigned int stop, episodes, completed;
	unsigned int serials, last_serial;
	/* By rank: 1 + the episode that it has yet to arrive at, or 0. */
	unsigned int owed[REJOIN_MAX_COUNT];
	/* By rank: odd from just before a kill until its debt is wiped. */
	unsigned int kills[REJOIN_MAX_COUNT];
};

static void complete(struct kbarrier_member *me, void *arg)
{
	struct rejoin *rejoin = arg;

	CHECK_EQ(rejoin->completed++, kbarrier_episode(me));
}

struct rejoin *rejoin_start(unsigned int count,
			    const struct kbarrier_attr *attr, bool completes)
{
	struct rejoin *rejoin = kbt_shared(sizeof(*rejoin));
	struct kbarrier_attr own = *attr;

	CHECK(count <= REJOIN_MAX_COUNT);
	own.completion = completes ? complete : NULL;
	own.completion_arg = rejoin;
	rejoin->group = new_group(count, &own);
	rejoin->count = count;
	rejoin->completes = completes;
	rejoin->survives = attr->flags & KBARRIER_SURVIVE;
	return rejoin;
}

static void check_nobody_owes(struct rejoin *rejoin, unsigned int episode)
{
	for (unsigned int rank = 0; rank < rejoin->count; rank++) {
		bool doomed = OBSERVE(rejoin->kills[rank]) % 2;
		unsigned int owed = PEEK(rejoin->owed[rank]);

		if (!doomed && owed && owed <= episode + 1)
			FAIL("episode %u passed without rank %u", episode,
			     rank);
	}
}

static void run_episode(struct rejoin *rejoin, struct kbarrier_member *me,
			bool splits)
{
	const union kbarrier_value bit = { .u64 = 1ULL << kbarrier_rank(me) };
	unsigned int episode = kbarrier_episode(me);
	union kbarrier_value present;
	int ret;

	CHECK_EQ(0, kbarrier_contribute(me, KBARRIER_OR, bit));
	POKE(rejoin->owed[kbarrier_rank(me)], 0);
	if (splits)
		CHECK_EQ(0, kbarrier_arrive(me));
	while ((ret = kbarrier_wait(me)) == -EOWNERDEAD && rejoin->survives) {
		int culprit = kbarrier_culprit(me, NULL);

		CHECK(culprit >= 0 && PEEK(rejoin->kills[culprit]));
		CHECK_EQ(episode, kbarrier_episode(me));
	}
	if (ret < 0)
		FAIL("the wait gave %d", ret);

	if (ret == KBARRIER_SERIAL) {
		CHECK(__atomic_exchange_n(&rejoin->last_serial, episode + 1,
					  __ATOMIC_RELAXED) <= episode);
		BUMP(rejoin->serials);
	}
	POKE(rejoin->episodes, episode + 1);
	check_nobody_owes(rejoin, episode);
	CHECK_EQ(episode + 1, kbarrier_episode(me));
	CHECK_EQ(0, kbarrier_result(me, &present));
	CHECK(present.u64 & bit.u64);
	if (rejoin->completes)
		CHECK_EQ(episode + 1, rejoin->completed);
}

void rejoin_member(unsigned int rank, void *arg)
{
	struct rejoin *rejoin = arg;
	uint64_t random =
		kbt_seed(rejoin_episodes(rejoin) * rejoin->count + rank);

	while (!PEEK(rejoin->stop)) {
		struct kbarrier_member *me = join(rejoin->group, rank);

		for (unsigned int left = kbt_below(&random, 8);; left--) {
			POKE(rejoin->owed[rank], kbarrier_episode(me) + 1);
			/* Time for an early release to be seen as one. */
			if (!kbt_below(&random, 16))
				sched_yield();
			if (!left || PEEK(rejoin->stop))
				break;
			run_episode(rejoin, me, kbt_below(&random, 2));
		}
		POKE(rejoin->owed[rank], 0);
		kbarrier_leave(me);
	}
}

void rejoin_kill(struct rejoin *rejoin, unsigned int rank, int pid)
{
	ANNOUNCE(rejoin->kills[rank]);
	kbt_kill(pid);
	POKE(rejoin->owed[rank], 0);
	ANNOUNCE(rejoin->kills[rank]);
}

unsigned int rejoin_episodes(struct rejoin *rejoin)
{
	return PEEK(rejoin->episodes);
}

void rejoin_stop(struct rejoin *rejoin)
{
	POKE(rejoin->stop, 1);
}

void rejoin_finish(struct rejoin *rejoin)
{
	unsigned int excuses = 0;

	/* A victim may have been serial, and not lived to say so. */
	for (unsigned int rank = 0; rank < rejoin->count; rank++)
		excuses += rejoin->kills[rank] / 2;
	if (rejoin->serials + excuses < rejoin->episodes)
		FAIL("%u serial members in %u episodes", rejoin->serials,
		     rejoin->episodes);
	kbarrier_close(rejoin->group);
	kbt_unshare(rejoin, sizeof(*rejoin));
}
