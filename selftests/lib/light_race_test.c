// SPDX-License-Identifier: GPL-2.0
/* The light barrier between threads that really race. */
#include <signal.h>

#include "group.h"
#include "light.h"
#include "trial.h"
#include "workers.h"

#define MAX_COUNT 8

static struct kbarrier_light barrier;
static unsigned int count, rounds, serials;
/* Plain data: only the barrier orders it. */
static unsigned int completions, cells[MAX_COUNT];

static void run(unsigned int threads, void (*fn)(unsigned int rank, void *arg))
{
	workers_finish(workers_start(0, threads, false, fn, NULL));
}

static void *no_join(void *light, unsigned int rank)
{
	return light;
}

static void no_leave(void *light)
{
}

static int plain_wait(void *light)
{
	return kbarrier_light_wait(light);
}

/* In slices so short that many of them time out. */
static int split_wait(void *light)
{
	struct kbarrier_light_token token = light_arrive(light, 1);
	struct timespec deadline;
	int ret;

	do {
		deadline = kbt_after(30 * KBT_US);
		ret = kbarrier_light_await(light, &token, &deadline);
	} while (ret == -ETIMEDOUT);
	return ret;
}

MATRIX(trials, KBT_DEFAULT, KBT_POLICIES);

static void try_light(const struct kbarrier_attr *attr, int (*wait)(void *me),
		      bool completes)
{
	static const unsigned int counts[] = { 1, 2, 3, 8, 33 };

	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		struct trial trial = {
			.count = affordable(counts[i], attr),
			.episodes = kbt_scaled(2000) / counts[i] + 4,
			.flags = i % 2 ? TRIAL_DELAYS | TRIAL_STORM : 0,
			.barrier = &barrier,
			.join = no_join,
			.wait = wait,
			.leave = no_leave,
		};

		light_init(&barrier, trial.count, attr->wait,
			   completes ? light_count : NULL, &completions);
		CHECK_EQ(0, trial_run(&trial));
		CHECK_EQ(0, kbarrier_light_destroy(&barrier));
	}
}

TEST_F(trials, plain)
{
	try_light(&self->attr, plain_wait, false);
}

TEST_F(trials, split)
{
	try_light(&self->attr, split_wait, false);
}

TEST_F(trials, with_a_completion_function)
{
	try_light(&self->attr, plain_wait, true);
	try_light(&self->attr, split_wait, true);
}

MATRIX(races, KBT_DEFAULT, KBT_SLEEPING);

static int passes;

/* Passes are a multiple of the count, so nobody is left waiting at the end. */
static void compete(unsigned int rank, void *arg)
{
	while (__atomic_sub_fetch(&passes, 1, __ATOMIC_RELAXED) >= 0)
		if (light_pass(&barrier))
			BUMP(serials);
}

static void count_slowly(struct kbarrier_light *light, void *arg)
{
	unsigned int before = completions;

	if (before % 8 == 0)
		sched_yield();
	completions = before + 1;
}

TEST_F(races, completions_take_turns_among_surplus_threads)
{
	for (count = 1; count <= 4; count++) {
		rounds = kbt_scaled(1000);
		passes = rounds * count;
		serials = 0;
		completions = 0;
		light_init(&barrier, count, self->attr.wait, count_slowly,
			   NULL);
		run(3 * count + 1, compete);
		ASSERT_EQ(rounds, serials);
		ASSERT_EQ(rounds, completions);
		ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
	}
}

static void *await_token(void *token)
{
	CHECK_EQ(0, kbarrier_light_await(&barrier, token, NULL));
	CHECK_EQ(1, cells[0]);
	return NULL;
}

TEST_F(races, a_token_changes_threads)
{
	struct kbarrier_light_token token;
	pthread_t thread;

	light_init(&barrier, 2, self->attr.wait, NULL, NULL);
	token = light_arrive(&barrier, 1);
	thread = kbt_thread(await_token, &token);
	kbt_sleep(5 * KBT_MS);
	cells[0] = 1;
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_light_wait(&barrier));
	/* Whether or not the other thread has got to its token. */
	ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
	kbt_thread_join(thread);
}

static unsigned int last_episode(unsigned int rank)
{
	return rank / 2 * 3 + rounds % 4 + 1;
}

/* Everybody still in has entered the episode. */
static void check_cells(struct kbarrier_light *light, void *arg)
{
	completions++;
	for (unsigned int rank = 0; rank < count; rank++)
		CHECK_EQ(completions < last_episode(rank) ? completions :
							    last_episode(rank),
			 cells[rank]);
}

static void drop_in_time(unsigned int rank, void *arg)
{
	unsigned int episode;
	int ret;

	for (episode = 1; episode < last_episode(rank); episode++) {
		POKE(cells[rank], episode);
		if (light_pass(&barrier))
			BUMP(serials);
		for (unsigned int other = 0; other < count; other++)
			CHECK(PEEK(cells[other]) >= episode ||
			      PEEK(cells[other]) == last_episode(other));
	}
	POKE(cells[rank], episode);
	ret = kbarrier_light_drop(&barrier);
	CHECK(ret >= 0);
	if (ret)
		BUMP(serials);
}

TEST_F(races, threads_drop_out)
{
	for (rounds = 0; rounds < kbt_scaled(200) + 8; rounds++) {
		count = 2 + rounds % (MAX_COUNT - 1);
		serials = 0;
		completions = 0;
		memset(cells, 0, sizeof(cells));
		light_init(&barrier, count, self->attr.wait,
			   rounds % 3 ? NULL : check_cells, NULL);
		run(count, drop_in_time);
		ASSERT_EQ(last_episode(count - 1), serials);
		ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
	}
}

static void pass_until_aborted(unsigned int rank, void *arg)
{
	int ret;

	while ((ret = kbarrier_light_wait(&barrier)) >= 0)
		BUMP(cells[rank]);
	CHECK_EQ(-ECANCELED, ret);
}

static void abort_on_signal(int signal)
{
	CHECK_EQ(0, kbarrier_light_abort(&barrier));
}

TEST_F(races, an_abort_leaves_one_outcome)
{
	uint64_t random = kbt_seed(0);

	signal(SIGUSR1, abort_on_signal);
	for (rounds = 0; rounds < kbt_scaled(300) + 4; rounds++) {
		struct workers *workers;

		count = 2 + kbt_below(&random, 3);
		memset(cells, 0, sizeof(cells));
		light_init(&barrier, count, self->attr.wait,
			   rounds % 2 ? NULL : light_count, &completions);
		workers = workers_start(0, count, false, pass_until_aborted,
					NULL);
		AWAIT(PEEK(cells[0]));
		kbt_burn(kbt_below(&random, 20 * KBT_US));
#ifndef __SANITIZE_THREAD__ /* which holds signal handlers back */
		if (rounds % 4 < 2)
			workers_signal(workers, SIGUSR1);
		else
#endif
			abort_on_signal(0);
		workers_finish(workers);
		for (unsigned int rank = 1; rank < count; rank++)
			ASSERT_EQ(cells[0], cells[rank]);
		ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
	}
}

static struct kbarrier_light **doomed;

/*
 * Rank 0 waits and unmaps, while the others wait, use a token, drop out or
 * abort. A late access faults.
 */
static void meet_and_unmap(unsigned int rank, void *arg)
{
	for (unsigned int round = 0; round < rounds; round++) {
		struct kbarrier_light *light = doomed[round];
		struct kbarrier_light_token token;

		if (rank == 1 && round % 5 == 0) {
			AWAIT(kbarrier_light_arrived(light) == count - 1);
			CHECK_EQ(0, kbarrier_light_abort(light));
		} else if (rank == 1 && round % 5 == 1) {
			CHECK(kbarrier_light_drop(light) >= 0);
		} else if (rank && round % 5 == 2) {
			token = light_arrive(light, 1);
			sched_yield();
			CHECK(kbarrier_light_await(light, &token, NULL) >= 0);
		} else if (round % 5 == 0) {
			CHECK_EQ(-ECANCELED, kbarrier_light_wait(light));
		} else {
			light_pass(light);
		}
		if (!rank) {
			CHECK_EQ(0, kbarrier_light_destroy(light));
			explicit_bzero(light, sizeof(*light));
			kbt_unshare(light, sizeof(*light));
		}
	}
}

TEST_F(races, a_thread_unmaps_at_once)
{
	rounds = kbt_scaled(1000) + 10;
	doomed = calloc(rounds, sizeof(struct kbarrier_light *));
	ASSERT_NE(NULL, doomed);
	for (count = 2; count <= MAX_COUNT; count *= 2) {
		for (unsigned int round = 0; round < rounds; round++) {
			doomed[round] = kbt_shared(sizeof(barrier));
			light_init(doomed[round], count, self->attr.wait,
				   round % 2 ? NULL : light_count,
				   &completions);
		}
		run(count, meet_and_unmap);
	}
	free(doomed);
}

TEST_HARNESS_MAIN
