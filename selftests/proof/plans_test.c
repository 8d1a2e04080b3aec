// SPDX-License-Identifier: GPL-2.0
/*
 * Each static algorithm is a barrier, and the proof of that can fail.
 * KBARRIER_TEST_EXHAUSTIVE=1 proves every fan-in for every count to 1024.
 */
#include <malloc.h>

#include "../common/check.h"
#include "../common/knobs.h"
#include "kselftest_harness.h"
#include "prover.h"

#define EVERY_COUNT 1024
#define EVERY_FANIN 128
#define LONG_ENOUGH 3600

static struct subject subject;

static void plan(u32 algorithm, u32 count, u32 fanin, u32 flags, u32 page_size)
{
	kbt_context("%s, count %u, fan-in %u, flags %#x, pages of %u",
		    kbarrier_alg_name(algorithm), count, fanin, flags,
		    page_size);
	subject.shape = (struct kbarrier_shape){
		.count = count,
		.algorithm = algorithm,
		.fanin = kbarrier_alg_has_fanin(algorithm) ? fanin : 0,
		.flags = flags,
		.cpus = 3,
		.page_size = page_size,
	};
	plan_subject(&subject);
}

static void holds(u32 algorithm, u32 count, u32 fanin)
{
	plan(algorithm, count, fanin, 0, 4096);
	CHECK_EQ(NO_FLAW, prove(&subject));
}

static u32 widest(u32 algorithm)
{
	return kbarrier_alg_has_fanin(algorithm) ? KBARRIER_FANIN_LIMIT : 2;
}

FIXTURE(plans) {
};

FIXTURE_VARIANT(plans) {
	u32 algorithm;
};

FIXTURE_VARIANT_ADD(plans, mcs) {
	KBARRIER_ALG_MCS
};

FIXTURE_VARIANT_ADD(plans, tournament) {
	KBARRIER_ALG_TOURNAMENT
};

FIXTURE_VARIANT_ADD(plans, dissemination) {
	KBARRIER_ALG_DISSEMINATION
};

FIXTURE_VARIANT_ADD(plans, butterfly) {
	KBARRIER_ALG_BUTTERFLY
};

FIXTURE_VARIANT_ADD(plans, ring) {
	KBARRIER_ALG_RING
};

FIXTURE_SETUP(plans)
{
	/* Otherwise most of the time goes on faulting the heap back in. */
	mallopt(M_TRIM_THRESHOLD, 1 << 28);
	mallopt(M_MMAP_THRESHOLD, 1 << 23);
}

FIXTURE_TEARDOWN(plans)
{
}

TEST_F_TIMEOUT(plans, every_count, LONG_ENOUGH)
{
	static const u32 larger[] = {
		1025, 2047, 2048, 2049, 3000, 4095, 4096
	};

	for (u32 count = 1; count <= EVERY_COUNT; count++)
		holds(variant->algorithm, count, 2);
	for (u32 i = 0; i < ARRAY_SIZE(larger); i++)
		holds(variant->algorithm, larger[i], 2);
}

TEST_F_TIMEOUT(plans, every_fanin, LONG_ENOUGH)
{
	u32 most = kbt_knob("KBARRIER_TEST_EXHAUSTIVE", 0) ? EVERY_COUNT :
							     EVERY_FANIN;

	for (u32 fanin = 2; fanin <= widest(variant->algorithm); fanin++) {
		for (u32 count = 1; count <= most; count++)
			holds(variant->algorithm, count, fanin);
		/* Where the last round is full, and where one more begins. */
		for (u32 full = fanin; full < KBARRIER_COUNT_LIMIT;
		     full *= fanin) {
			holds(variant->algorithm, full, fanin);
			holds(variant->algorithm, full + 1, fanin);
		}
		holds(variant->algorithm, KBARRIER_COUNT_LIMIT, fanin);
	}
}

TEST_F_TIMEOUT(plans, every_layout, LONG_ENOUGH)
{
	static const u32 counts[] = { 1, 2, 3, 17, 100, 257 };

	for (u32 i = 0; i < 4 * ARRAY_SIZE(counts); i++) {
		for (u32 fanin = 2; fanin <= widest(variant->algorithm);
		     fanin += 7) {
			plan(variant->algorithm, counts[i / 4], fanin,
			     i & 1 ? KBARRIER_GROUP_NUMA : 0,
			     i & 2 ? 65536 : 4096);
			CHECK_EQ(NO_FLAW, prove(&subject));
		}
	}
	plan(variant->algorithm, KBARRIER_COUNT_LIMIT,
	     widest(variant->algorithm), KBARRIER_GROUP_NUMA, 65536);
	CHECK_EQ(NO_FLAW, prove(&subject));
}

/* Where a fan-in makes plans long, rank 0 takes part in every round. */
TEST_F(plans, steps_fit_for_every_count_and_fanin)
{
	struct kb_plan *first = &subject.ranks[0].plan;
	struct kbarrier_shape *shape = &subject.shape;

	for (u32 fanin = 2; fanin <= widest(variant->algorithm); fanin++) {
		plan(variant->algorithm, 1, fanin, 0, 4096);
		for (; shape->count <= KBARRIER_COUNT_LIMIT; shape->count++) {
			kbarrier_layout_init(&subject.layout, shape);
			kb_plan_build(first, kb_algorithm_of(shape), shape,
				      &subject.layout, 0);
			ASSERT_GE(KB_MAX_STEPS, first->nr_steps);
		}
	}
}

static struct kb_step *step_of(u32 rank, u32 index)
{
	return &subject.ranks[rank].plan.steps[index];
}

static void swap_with_next(u32 rank, u32 index)
{
	struct kb_step *step = step_of(rank, index), first = step[0];

	step[0] = step[1];
	step[1] = first;
}

TEST_F(plans, no_step_can_be_dropped)
{
	for (u32 rank = 0; rank < 11; rank++) {
		struct kb_plan *victim = &subject.ranks[rank].plan;

		for (u32 i = 0;; i++) {
			plan(variant->algorithm, 11, 2, 0, 4096);
			if (i == victim->nr_steps)
				break;
			memmove(step_of(rank, i), step_of(rank, i + 1),
				(--victim->nr_steps - i) *
					sizeof(struct kb_step));
			ASSERT_NE(NO_FLAW, prove(&subject));
		}
	}
}

static enum flaw swapped(u32 algorithm, u32 count, u32 rank, u32 index)
{
	plan(algorithm, count, 2, 0, 4096);
	swap_with_next(rank, index);
	return prove(&subject);
}

TEST(steps_out_of_order_are_found)
{
	/* Signalling the second round before the first has been awaited. */
	EXPECT_EQ(EARLY_EXIT, swapped(KBARRIER_ALG_BUTTERFLY, 128, 77, 1));
	EXPECT_EQ(DEADLOCK, swapped(KBARRIER_ALG_TOURNAMENT, 2, 1, 0));
	EXPECT_EQ(EARLY_ELECTION, swapped(KBARRIER_ALG_TOURNAMENT, 2, 0, 0));
	EXPECT_EQ(LATE_ELECTION, swapped(KBARRIER_ALG_TOURNAMENT, 2, 0, 1));
}

/* In a ring of 4, rank 1 awaits rank 0, signals rank 2 and awaits rank 3. */
static struct kb_plan *second_in_ring(void)
{
	plan(KBARRIER_ALG_RING, 4, 0, 0, 4096);
	return &subject.ranks[1].plan;
}

TEST(wrong_steps_are_found)
{
	kb_plan_add(second_in_ring(), KB_ELECT, 1, 0);
	EXPECT_EQ(NOT_ONE_ELECTION, prove(&subject));
	kb_plan_signal(second_in_ring(), 3, 0, 0);
	EXPECT_EQ(TWO_SIGNALS, prove(&subject));
	second_in_ring()->steps[0].peer = 2;
	EXPECT_EQ(WRONG_PEER, prove(&subject));
	second_in_ring()->steps[0].offset += KBARRIER_BLOCK;
	EXPECT_EQ(FOREIGN_FLAG, prove(&subject));
	second_in_ring()->nr_steps = KB_MAX_STEPS + 1;
	EXPECT_EQ(TOO_MANY_STEPS, prove(&subject));
	second_in_ring();
	subject.layout.stride /= 2;
	EXPECT_EQ(BAD_AREA, prove(&subject));
}

TEST_HARNESS_MAIN
