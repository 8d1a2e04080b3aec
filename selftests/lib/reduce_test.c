// SPDX-License-Identifier: GPL-2.0
/* Reductions within an episode. */
#include <math.h>

#include "../common/matrix.h"
#include "group.h"
#include "state/member.h"
#include "trial.h"
#include "lockstep.h"

#define NR_OPS KBARRIER_MAX_F64

/* Doubles are small whole numbers, whose sum is exact in any order. */
static union kbarrier_value operand(enum kbarrier_op op, uint64_t episode,
				    unsigned int rank)
{
	uint64_t state = episode << 16 | rank;
	union kbarrier_value value = { .u64 = kbt_random(&state) };

	if (op >= KBARRIER_SUM_F64)
		value.f64 = (int32_t)value.u64;
	/* Few bits differ, or a large group would always get 0 or ~0. */
	if (op == KBARRIER_OR || op == KBARRIER_AND)
		value.u64 = 1ULL << value.u64 % 64;
	if (op == KBARRIER_AND)
		value.u64 = ~value.u64;
	return value;
}

static bool replaces(enum kbarrier_op op, union kbarrier_value old,
		     union kbarrier_value new)
{
	return (op == KBARRIER_MIN_I64 && new.i64 < old.i64) ||
	       (op == KBARRIER_MAX_I64 && new.i64 > old.i64) ||
	       (op == KBARRIER_MIN_U64 && new.u64 < old.u64) ||
	       (op == KBARRIER_MAX_U64 && new.u64 > old.u64) ||
	       (op == KBARRIER_MIN_F64 && new.f64 < old.f64) ||
	       (op == KBARRIER_MAX_F64 && new.f64 > old.f64);
}

static union kbarrier_value expected(enum kbarrier_op op, uint64_t episode,
				     unsigned int count)
{
	union kbarrier_value result = operand(op, episode, 0);

	for (unsigned int rank = 1; rank < count; rank++) {
		union kbarrier_value value = operand(op, episode, rank);

		if (op == KBARRIER_SUM_I64)
			result.u64 += value.u64;
		else if (op == KBARRIER_SUM_F64)
			result.f64 += value.f64;
		else if (op == KBARRIER_AND)
			result.u64 &= value.u64;
		else if (op == KBARRIER_OR)
			result.u64 |= value.u64;
		else if (replaces(op, result, value))
			result = value;
	}
	return result;
}

static union kbarrier_value result_of(struct kbarrier_member *me)
{
	union kbarrier_value result;

	CHECK_EQ(0, kbarrier_result(me, &result));
	return result;
}

/* An episode with random orders of contributing and of arriving. */
static union kbarrier_value reduce(struct lockstep *lockstep,
				   enum kbarrier_op op,
				   const union kbarrier_value *values)
{
	unsigned int order[KBARRIER_MAX_COUNT];
	union kbarrier_value result;

	kbt_shuffle(&lockstep->random, order, lockstep->count);
	for (unsigned int i = 0; i < lockstep->count; i++)
		CHECK_EQ(0, kbarrier_contribute(lockstep->members[order[i]], op,
						values[order[i]]));
	CHECK_EQ(1, lockstep_pass(lockstep));

	result = result_of(lockstep->members[0]);
	for (unsigned int rank = 0; rank < lockstep->count; rank++)
		CHECK_EQ(result.u64, result_of(lockstep->members[rank]).u64);
	return result;
}

static void check_operations(const struct kbarrier_attr *attr,
			     unsigned int count, unsigned int episodes)
{
	struct kbarrier *group = new_group(count, attr);
	static union kbarrier_value values[KBARRIER_MAX_COUNT];
	struct lockstep lockstep;

	start_at(group, -5);
	lockstep = lockstep_join(group, -1);
	for (unsigned int episode = 0; episode < episodes; episode++) {
		enum kbarrier_op op = 1 + episode % NR_OPS;

		kbt_context("(count %u, operation %d)", count, op);
		for (unsigned int rank = 0; rank < count; rank++)
			values[rank] = operand(op, episode, rank);
		CHECK_EQ(expected(op, episode, count).u64,
			 reduce(&lockstep, op, values).u64);
	}
	lockstep_finish(&lockstep);
}

static void check_counts(const struct kbarrier_attr *attr)
{
	static const unsigned int counts[] = { 1, 2, 3, 4, 5, 9, 16, 17, 65 };

	for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
		check_operations(attr, counts[i], NR_OPS);
}

/* The operands are such that nearly every order rounds differently. */
static void check_reproducible(const struct kbarrier_attr *attr)
{
	enum {
		COUNT = 37
	};
	uint64_t random = kbt_seed(0);
	union kbarrier_value values[COUNT], first;
	double serial_sum = 0;

	for (int rank = 0; rank < COUNT; rank++) {
		values[rank].f64 = (double)(int64_t)kbt_random(&random) /
				   (double)(3ULL << kbt_below(&random, 8));
		serial_sum += values[rank].f64;
	}
	for (unsigned int run = 0; run < 3; run++) {
		struct lockstep lockstep = lockstep_join(new_group(COUNT, attr),
							 -1);

		lockstep.random = kbt_random(&random);
		if (!run)
			first = reduce(&lockstep, KBARRIER_SUM_F64, values);
		for (unsigned int n = kbt_scaled(10); n--;)
			CHECK_EQ(first.u64,
				 reduce(&lockstep, KBARRIER_SUM_F64, values)
					 .u64);
		lockstep_finish(&lockstep);
	}
	CHECK(fabs(first.f64 - serial_sum) < 1e6);
}

MATRIX(in_turns, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(in_turns, operations)
{
	check_counts(&self->attr);
}

TEST_F(in_turns, doubles_are_bit_identical)
{
	check_reproducible(&self->attr);
}

MATRIX(running, KBT_ALGORITHMS, KBT_POLICIES);

static unsigned int running_count;

/* Some episodes have no reduction, so that cells of both parities go stale. */
static int reducing_wait(void *me)
{
	int64_t episode = kbarrier_episode(me);
	enum kbarrier_op op = (episode + 1) % (NR_OPS + 1);
	int serial;

	if (!op)
		return pass(me);
	CHECK_EQ(0,
		 kbarrier_contribute(me, op,
				     operand(op, episode, kbarrier_rank(me))));
	serial = pass(me);
	CHECK_EQ(expected(op, episode, running_count).u64, result_of(me).u64);
	return serial;
}

TEST_F(running, back_to_back)
{
	running_count = 2;
	try_group(new_group(2, &self->attr), TRIAL_PROCESSES, reducing_wait);
	running_count = affordable(9, &self->attr);
	try_group(new_group(running_count, &self->attr), 0, reducing_wait);
}

MATRIX(automatic, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(automatic, most_members)
{
	check_operations(&self->attr, KBARRIER_MAX_COUNT, 2);
}

TEST_F(automatic, dynamic_groups)
{
	self->attr.flags = KBARRIER_DYNAMIC;
	check_counts(&self->attr);
	check_reproducible(&self->attr);
}

TEST_F(automatic, wrapping_infinity_and_nan)
{
	struct lockstep lockstep = lockstep_join(new_group(6, &self->attr), -1);
	union kbarrier_value values[6] = { { .i64 = INT64_MAX }, { .i64 = 1 } };

	EXPECT_EQ(INT64_MIN, reduce(&lockstep, KBARRIER_SUM_I64, values).i64);

	values[0].f64 = -INFINITY;
	values[1].f64 = 1;
	EXPECT_TRUE(reduce(&lockstep, KBARRIER_MIN_F64, values).f64 ==
		    -INFINITY);
	EXPECT_TRUE(reduce(&lockstep, KBARRIER_MAX_F64, values).f64 == 1);

	for (int rank = 0; rank < 6; rank++) {
		values[rank].f64 = NAN;
		for (int op = KBARRIER_SUM_F64; op <= KBARRIER_MAX_F64; op++)
			EXPECT_TRUE(isnan(reduce(&lockstep, op, values).f64));
		values[rank].f64 = rank;
	}
}

static void read_result(struct kbarrier_member *me, void *result)
{
	*(union kbarrier_value *)result = result_of(me);
}

TEST_F(automatic, completion_reads_the_result)
{
	const union kbarrier_value values[] = { { .i64 = 5 },
						{ .i64 = -7 },
						{ .i64 = 9 } };
	static union kbarrier_value seen;

	self->attr.completion = read_result;
	self->attr.completion_arg = &seen;
	for (; self->attr.flags <= KBARRIER_DYNAMIC; self->attr.flags++) {
		struct lockstep lockstep;

		lockstep = lockstep_join(new_group(3, &self->attr), -1);
		seen.i64 = 0;
		reduce(&lockstep, KBARRIER_SUM_I64, values);
		EXPECT_EQ(7, seen.i64);
		lockstep_finish(&lockstep);
	}
}

TEST_F(automatic, misuse)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);
	struct kbarrier_member *a = lockstep.members[0],
			       *b = lockstep.members[1];
	union kbarrier_value value = { .i64 = 99 };

	EXPECT_EQ(-ENODATA, kbarrier_result(a, &value));
	EXPECT_EQ(-EINVAL, kbarrier_contribute(a, 0, value));
	EXPECT_EQ(-EINVAL, kbarrier_contribute(a, NR_OPS + 1, value));
	ASSERT_EQ(0, give(a, 1));
	EXPECT_EQ(-EALREADY, give(a, 100));
	ASSERT_EQ(0, give(b, 2));
	EXPECT_EQ(-ENODATA, kbarrier_result(a, &value));
	ASSERT_EQ(0, kbarrier_arrive(a));
	EXPECT_EQ(-ENODATA, kbarrier_result(a, &value));
	lockstep_pass(&lockstep);

	/* The result stays until the member arrives again. */
	ASSERT_EQ(0, give(a, 10));
	EXPECT_EQ(3, result_of(a).i64);
	ASSERT_EQ(0, kbarrier_arrive(b));
	EXPECT_EQ(-ENODATA, kbarrier_result(b, &value));
	EXPECT_EQ(-EALREADY, give(b, 20));
	lockstep_pass(&lockstep);
	EXPECT_EQ(-EPROTO, kbarrier_result(a, &value));
	EXPECT_EQ(-ENODATA, kbarrier_result(b, &value));
	EXPECT_EQ(99, value.i64);
}

/* In any part of the tree, and with no harm to the next episodes. */
TEST_F(automatic, one_member_disagrees)
{
	enum {
		COUNT = 18
	};
	struct lockstep lockstep = lockstep_join(new_group(COUNT, &self->attr),
						 -1);
	union kbarrier_value values[COUNT] = { { .i64 = 4 } }, value = {};

	for (int round = 0; round < 2 * COUNT; round++) {
		struct kbarrier_member *odd = lockstep.members[round / 2];

		if (round % 2)
			ASSERT_EQ(0,
				  kbarrier_contribute(odd, KBARRIER_OR, value));
		for (int rank = 0; rank < COUNT; rank++)
			if (lockstep.members[rank] != odd)
				ASSERT_EQ(0, give(lockstep.members[rank], 1));
		lockstep_pass(&lockstep);
		for (int rank = 0; rank < COUNT; rank++)
			if (round % 2 || lockstep.members[rank] != odd)
				ASSERT_EQ(
					-EPROTO,
					kbarrier_result(lockstep.members[rank],
							&value));
		for (int i = 0; i < 2; i++)
			ASSERT_EQ(4, reduce(&lockstep, KBARRIER_SUM_I64, values)
					     .i64);
	}
}

/* As if so many episodes had passed without a contribution. */
static void skip_episodes(struct lockstep *lockstep, uint32_t episodes)
{
	start_at(lockstep->group,
		 kbarrier_episode(lockstep->members[0]) + episodes);
	for (unsigned int rank = 0; rank < lockstep->count; rank++) {
		lockstep->members[rank]->episode += episodes;
		lockstep->members[rank]->expiry += episodes;
	}
}

/* A tag has 28 bits of the episode. It may lie in a leaf, or in the root. */
TEST_F(automatic, an_old_operand_never_counts_again)
{
	enum {
		PASSED = 1100
	};

	for (unsigned int count = 2; count <= 6; count += 4) {
		struct lockstep lockstep =
			lockstep_join(new_group(count, &self->attr), -1);
		union kbarrier_value value;

		ASSERT_EQ(0, give(lockstep.members[1], 1));
		for (int i = 0; i < PASSED; i++)
			lockstep_pass(&lockstep);
		skip_episodes(&lockstep, (1 << 28) - PASSED);
		for (unsigned int rank = 0; rank < count; rank++)
			if (rank != 1)
				ASSERT_EQ(0, give(lockstep.members[rank], 2));
		lockstep_pass(&lockstep);
		ASSERT_EQ(-EPROTO,
			  kbarrier_result(lockstep.members[0], &value));
	}
}

TEST_F(automatic, dynamic_members_may_abstain)
{
	struct lockstep lockstep;
	union kbarrier_value value = {};

	self->attr.flags = KBARRIER_DYNAMIC;
	lockstep = lockstep_join(new_group(7, &self->attr), 3);
	ASSERT_EQ(0, give(lockstep.members[1], 10));
	ASSERT_EQ(0, give(lockstep.members[6], 60));
	lockstep_pass(&lockstep);
	EXPECT_EQ(70, result_of(lockstep.members[1]).i64);
	EXPECT_EQ(-ENODATA, kbarrier_result(lockstep.members[0], &value));

	ASSERT_EQ(0, give(lockstep.members[1], 10));
	ASSERT_EQ(0,
		  kbarrier_contribute(lockstep.members[2], KBARRIER_OR, value));
	lockstep_pass(&lockstep);
	EXPECT_EQ(-EPROTO, kbarrier_result(lockstep.members[1], &value));
	EXPECT_EQ(-EPROTO, kbarrier_result(lockstep.members[2], &value));
}

TEST_F(automatic, death_between_contributing_and_arriving)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), 1);
	pid_t pid = kbt_fork();
	union kbarrier_value value;

	if (!pid)
		_exit(give(join(lockstep.group, 1), 1));
	kbt_reap(pid);
	ASSERT_EQ(0, give(lockstep.members[0], 2));
	lockstep_fail(&lockstep, -EOWNERDEAD);
	EXPECT_EQ(-ENODATA, kbarrier_result(lockstep.members[0], &value));
}

TEST_HARNESS_MAIN
