// SPDX-License-Identifier: GPL-2.0
/* The drop-in works on the smallest stack, even when it has to print. */
#include <poll.h>

#include "../common/stack.h"
#include "team.h"

static pthread_barrier_t barrier;
static int errors[2];

static void *come_after_the_report(void *unused)
{
	struct pollfd event = { errors[0], POLLIN, 0 };

	CHECK_EQ(1, poll(&event, 1, KBT_HANG_SECONDS * 1000));
	return meet_once(&barrier);
}

static void *stall(void *unused)
{
	pthread_t late;

	CHECK_EQ(0, pipe(errors));
	CHECK_EQ(STDERR_FILENO, dup2(errors[1], STDERR_FILENO));
	make(&barrier, 2);
	late = kbt_thread(come_after_the_report, NULL);
	CHECK_EQ(0, meet(&barrier));
	CHECK_EQ(0, pthread_barrier_destroy(&barrier));
	kbt_thread_join(late);
	return NULL;
}

TEST_F(policy, stalled_on_a_small_stack)
{
	kb_settings.stall.after = KBT_MS;
	kbt_on_small_stack(stall, NULL);
}

TEST_HARNESS_MAIN
