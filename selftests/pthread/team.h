/* SPDX-License-Identifier: GPL-2.0 */
/* What the tests of the pthread drop-in share. */
#ifndef SELFTESTS_TEAM_H
#define SELFTESTS_TEAM_H

#include "../../lib/pthread/settings.h"
#include "../common/matrix.h"

static inline struct kb_core *inside(pthread_barrier_t *barrier)
{
	return (struct kb_core *)barrier;
}

/* Makes a barrier, which must be the drop-in's. */
static inline void make(pthread_barrier_t *barrier, unsigned int count)
{
	CHECK_EQ(0, pthread_barrier_init(barrier, NULL, count));
	CHECK(inside(barrier)->kind & KB_CORE_MARK);
}

/* Waits, and returns 1 for the serial thread and 0 for the others. */
static inline int meet(pthread_barrier_t *barrier)
{
	int ret = pthread_barrier_wait(barrier);

	CHECK(!ret || ret == PTHREAD_BARRIER_SERIAL_THREAD);
	return !!ret;
}

static inline void *meet_once(void *barrier)
{
	return meet(barrier) ? barrier : NULL;
}

/* Runs @fn in @count threads at once, each with its index. */
static inline void run_team(unsigned int count, void *(*fn)(void *))
{
	pthread_t *threads = calloc(count, sizeof(*threads));

	CHECK(threads);
	for (uintptr_t i = 0; i < count; i++)
		threads[i] = kbt_thread(fn, (void *)i);
	for (unsigned int i = 0; i < count; i++)
		kbt_thread_join(threads[i]);
	free(threads);
}

/* clang-format off */
FIXTURE(policy) { int unused; };

FIXTURE_VARIANT(policy) { unsigned int wait; };

FIXTURE_VARIANT_ADD(policy, adaptive) { KBARRIER_WAIT_ADAPTIVE };

FIXTURE_VARIANT_ADD(policy, sleep) { KBARRIER_WAIT_SLEEP };
/* clang-format on */

FIXTURE_SETUP(policy)
{
	kb_settings.wait = variant->wait;
}

FIXTURE_TEARDOWN(policy)
{
}

#endif /* SELFTESTS_TEAM_H */
