// SPDX-License-Identifier: GPL-2.0
/* The steps of kbarrier_plan(), run as messages, make a barrier. */
#include "../common/matrix.h"

#define MAX_COUNT 40

static struct rank {
	struct kbarrier_step steps[MAX_COUNT + 2];
	int length, next;
	/* By sender: the messages sent so far, and those not yet received. */
	unsigned int sent[MAX_COUNT], queued[MAX_COUNT];
} ranks[MAX_COUNT];

static bool step(unsigned int me)
{
	struct rank *rank = &ranks[me];
	unsigned int peer = rank->steps[rank->next].peer;

	if (rank->next == rank->length)
		return false;
	CHECK(peer != me);
	if (rank->steps[rank->next].op == KBARRIER_SEND) {
		CHECK_EQ(0, ranks[peer].sent[me]++);
		ranks[peer].queued[me]++;
	} else {
		CHECK_EQ(KBARRIER_RECEIVE, rank->steps[rank->next].op);
		if (!rank->queued[peer])
			return false;
		rank->queued[peer]--;
	}
	rank->next++;
	return true;
}

/* All but @late go as far as they can. Returns how many have finished. */
static unsigned int run(unsigned int count, unsigned int late)
{
	unsigned int finished = 0;

	for (bool moved = true; moved;) {
		moved = false;
		for (unsigned int me = 0; me < count; me++)
			while (me != late && step(me))
				moved = true;
	}
	for (unsigned int me = 0; me < count; me++)
		finished += me != late && ranks[me].next == ranks[me].length;
	return finished;
}

static void check(unsigned int algorithm, unsigned int count, unsigned int late)
{
	static const unsigned int none[MAX_COUNT];

	kbt_context("(algorithm %u, count %u, late %u)", algorithm, count,
		    late);
	memset(ranks, 0, sizeof(ranks));
	for (unsigned int me = 0; me < count; me++) {
		ranks[me].length = kbarrier_plan(algorithm, count, me,
						 ranks[me].steps,
						 MAX_COUNT + 1);
		CHECK(ranks[me].length >= 0 &&
		      ranks[me].length <= MAX_COUNT + 1);
	}
	CHECK_EQ(0, run(count, late));
	CHECK_EQ(count, run(count, count));
	for (unsigned int me = 0; me < count; me++)
		CHECK_EQ(0, memcmp(ranks[me].queued, none, sizeof(none)));
}

TEST(nobody_finishes_until_all_begin)
{
	for (unsigned int i = KBARRIER_MCS; i <= KBARRIER_RING; i++)
		for (unsigned int count = 1; count <= MAX_COUNT; count++)
			for (unsigned int late = 0; late < count; late++)
				check(i, count, late);
}

TEST(a_short_list_is_not_overrun)
{
	struct kbarrier_step steps[2] = {};

	/* The token, and then a message to each of the others. */
	ASSERT_EQ(KBARRIER_MAX_COUNT,
		  kbarrier_plan(KBARRIER_RING, KBARRIER_MAX_COUNT,
				KBARRIER_MAX_COUNT - 1, steps, 1));
	EXPECT_EQ(KBARRIER_RECEIVE, steps[0].op);
	EXPECT_EQ(KBARRIER_MAX_COUNT - 2, steps[0].peer);
	EXPECT_EQ(0, steps[1].op);
}

TEST(refusals)
{
	EXPECT_EQ(-EINVAL, kbarrier_plan(0, 2, 0, NULL, 0));
	EXPECT_EQ(-EINVAL, kbarrier_plan(KBARRIER_RING + 1, 2, 0, NULL, 0));
	EXPECT_EQ(-EINVAL, kbarrier_plan(KBARRIER_RING, 0, 0, NULL, 0));
	EXPECT_EQ(-EINVAL, kbarrier_plan(KBARRIER_RING, 2, 2, NULL, 0));
	EXPECT_EQ(-EINVAL, kbarrier_plan(KBARRIER_RING, 2, 0, NULL, 1));
	EXPECT_EQ(-EINVAL, kbarrier_plan(KBARRIER_RING, KBARRIER_MAX_COUNT + 1,
					 0, NULL, 0));
	for (unsigned int i = KBARRIER_COUNTER; i < KBARRIER_MCS; i++)
		EXPECT_EQ(-EOPNOTSUPP, kbarrier_plan(i, 2, 0, NULL, 0));
	EXPECT_EQ(-EOPNOTSUPP,
		  kbarrier_plan(KBARRIER_ALGORITHM_AUTO, 2, 0, NULL, 0));
}

TEST_HARNESS_MAIN
