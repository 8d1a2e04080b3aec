// SPDX-License-Identifier: GPL-2.0
#include <signal.h>

#include "../common/clock.h"
#include "../common/knobs.h"
#include "../common/task.h"
#include "workers.h"
#include "group.h"
#include "trial.h"

#define EPISODES 2000
/* Bounds a trial in which members wait for CPUs, at full scale. */
#define BUDGET_US 6000
/* In a larger group, a member reads this many others in each episode. */
#define WINDOW 65

struct seat {
	/* By parity: a write must not race with the last episode's readers. */
	unsigned int written[2];
} __attribute__((aligned(128)));

struct record {
	const struct trial *trial;
	uint64_t budget;
	unsigned int last;
	unsigned int faults;
	unsigned int finished;
	unsigned int *serials;
	struct seat seats[];
};

static void fault(struct record *record, unsigned int kind)
{
	__atomic_or_fetch(&record->faults, kind, __ATOMIC_RELAXED);
}

static void read_others(struct record *record, unsigned int rank,
			unsigned int episode)
{
	unsigned int count = record->trial->count;

	for (unsigned int i = 0; i < count && i < WINDOW; i++) {
		unsigned int other = (rank + episode * WINDOW + i) % count;

		if (record->seats[other].written[episode & 1] != episode)
			fault(record, FAULT_STALE);
	}
}

static bool run_episode(struct record *record, unsigned int rank, void *me,
			unsigned int episode)
{
	const struct trial *trial = record->trial;
	bool dawdle = (trial->flags & TRIAL_DELAYS) &&
		      episode / 2 % trial->count == rank;
	int ret;

	if (dawdle && episode % 2)
		kbt_sleep(300 * KBT_US);
	record->seats[rank].written[episode & 1] = episode;

	ret = trial->wait(me);
	if (ret == KBARRIER_SERIAL) {
		BUMP(record->serials[episode]);
	} else if (ret) {
		fault(record, FAULT_WAIT);
		return false;
	}

	if (dawdle && !(episode % 2))
		kbt_sleep(300 * KBT_US);
	read_others(record, rank, episode);
	return true;
}

static void run_member(unsigned int rank, void *arg)
{
	struct record *record = arg;
	void *me = record->trial->join(record->trial->barrier, rank);
	uint64_t end = 0;

	for (unsigned int episode = 1; episode <= PEEK(record->last);
	     episode++) {
		/* The episode itself tells the others that it is the last. */
		if (!rank && episode == 2)
			end = kbt_now() + record->budget;
		if (!rank && episode >= TRIAL_MIN_EPISODES && kbt_now() > end)
			POKE(record->last, episode);
		if (!run_episode(record, rank, me, episode))
			break;
	}
	record->trial->leave(me);
	BUMP(record->finished);
}

static void ignore(int signal __attribute__((unused)))
{
}

unsigned int trial_run(const struct trial *trial)
{
	const struct sigaction action = { .sa_handler = ignore };
	struct record *record;
	unsigned int faults;
	struct workers *workers;
	size_t size;

	size = sizeof(*record) + trial->count * sizeof(record->seats[0]) +
	       (trial->episodes + 1) * sizeof(record->serials[0]);
	record = kbt_shared(size);
	record->trial = trial;
	record->budget = kbt_scaled(BUDGET_US) * KBT_US;
	record->last = trial->episodes;
	record->serials = (unsigned int *)&record->seats[trial->count];

	CHECK_EQ(0, sigaction(SIGUSR1, &action, NULL));
	workers = workers_start(0, trial->count, trial->flags & TRIAL_PROCESSES,
				run_member, record);
	while ((trial->flags & TRIAL_STORM) &&
	       PEEK(record->finished) < trial->count) {
		uint64_t start = kbt_now();

		/* Leave the members time to do more than handle signals. */
		workers_signal(workers, SIGUSR1);
		kbt_sleep(kbt_now() - start);
	}
	workers_finish(workers);

	faults = record->faults;
	for (unsigned int i = 1; i <= record->last && !faults; i++)
		if (record->serials[i] != 1)
			faults = FAULT_SERIAL;
	kbt_unshare(record, size);
	return faults;
}

static void *library_join(void *barrier, unsigned int rank)
{
	/* Left to itself, the scheduler is slow to part two that spin. */
	if (describe(barrier).wait == KBARRIER_WAIT_SPIN)
		kbt_pin(rank);
	return join(barrier, rank);
}

static int library_wait(void *me)
{
	return pass(me);
}

static void library_leave(void *me)
{
	kbarrier_leave(me);
}

void try_group(struct kbarrier *group, unsigned int flags,
	       int (*wait)(void *me))
{
	struct kbarrier_info info = describe(group);
	const struct trial trial = {
		.count = info.count,
		.episodes = TRIAL_MIN_EPISODES + kbt_scaled(EPISODES),
		.flags = flags,
		.barrier = group,
		.join = library_join,
		.wait = wait ?: library_wait,
		.leave = library_leave,
	};

	kbt_context("(%s, count %u, fan-in %u)",
		    kbarrier_algorithm_name(info.algorithm), info.count,
		    info.fanin);
	CHECK_EQ(0, trial_run(&trial));
	kbarrier_close(group);
}
