// SPDX-License-Identifier: GPL-2.0
/* All-reduce and broadcast. */
#include "../common/matrix.h"
#include "arrays.h"
#include "group.h"
#include "lockstep.h"
#include "state/member.h"
#include "workers.h"

#define GUARD 0x5a
/* Three pieces or more, and not of whole blocks. */
#define LARGE (600 * 1024 + 8)

static const struct timespec long_ago;

/* One call of each rank, with arrays @stride apart in shared memory. */
struct call {
	unsigned int ranks;
	int type, op, root; /* a broadcast has no @op */
	size_t size, stride;
	bool in_place;
	char *in, *out, *expected;
};

static struct kbarrier *data_group(unsigned int count,
				   struct kbarrier_attr *attr)
{
	attr->flags = KBARRIER_DATA;
	return new_group(count, attr);
}

static char *out_of(const struct call *call, unsigned int rank)
{
	return call->out + rank * call->stride;
}

static void prepare(struct call *call)
{
	uint64_t random = kbt_seed(call->size + call->type);
	size_t total, count;

	call->type = call->type ?: KBARRIER_UINT64;
	count = call->size / element_size(call->type);
	call->stride = call->size + 9;
	total = call->ranks * call->stride;
	call->in = kbt_shared(2 * total + call->stride);
	call->out = call->in + total;
	call->expected = call->out + total;
	memset(call->out, GUARD, total);
	for (unsigned int rank = 0; rank < call->ranks; rank++) {
		char *in = call->in + rank * call->stride;

		fill_array(in, count + 1, call->type, &random);
		if (call->op ? call->in_place : rank == call->root)
			memcpy(out_of(call, rank), in, call->size);
	}
	if (call->op)
		reduce_arrays(call->expected, call->in, call->stride,
			      call->ranks, count, call->type, call->op);
	else
		memcpy(call->expected, out_of(call, call->root), call->size);
	kbt_context("(%u ranks, type %d, op %d, %zu bytes)", call->ranks,
		    call->type, call->op, call->size);
}

static void discard(struct call *call)
{
	kbt_unshare(call->in, (2 * call->ranks + 1) * call->stride);
}

static int make(const struct call *call, struct kbarrier_member *me,
		const struct timespec *deadline)
{
	int rank = kbarrier_rank(me);
	char *out = out_of(call, rank);

	if (!call->op)
		return kbarrier_broadcast(me, out, call->size, call->root,
					  deadline);
	return kbarrier_allreduce(me,
				  call->in_place ?
					  out :
					  call->in + rank * call->stride,
				  out, call->size / element_size(call->type),
				  call->type, call->op, deadline);
}

static void check_result(const struct call *call, unsigned int rank)
{
	CHECK(!memcmp(call->expected, out_of(call, rank), call->size));
	CHECK_EQ(GUARD, out_of(call, rank)[call->size]);
}

/* Members time out and resume until all get @result. Rank 0 makes @odd. */
static void take_turns(struct lockstep *lockstep, const struct call *call,
		       const struct call *odd, int result)
{
	bool *done = calloc(lockstep->count, sizeof(*done));
	uint64_t start = kbt_now();

	for (unsigned int left = lockstep->count; left;) {
		unsigned int rank = kbt_below(&lockstep->random,
					      lockstep->count);
		int ret;

		if (done[rank] || !lockstep->members[rank]) {
			left -= !done[rank];
			done[rank] = true;
			continue;
		}
		ret = make(rank ? call : odd, lockstep->members[rank],
			   &long_ago);
		CHECK(kbt_now() - start < KBT_HANG_SECONDS * KBT_SECOND);
		if (ret == -ETIMEDOUT)
			continue;
		CHECK_EQ(result, ret);
		done[rank] = true;
		left--;
	}
	free(done);
}

/* Returns how many episodes it took. */
static int64_t check_call(struct lockstep *lockstep, struct call call)
{
	int64_t before = kbarrier_episode(lockstep->members[0]);

	call.ranks = lockstep->count;
	prepare(&call);
	take_turns(lockstep, &call, &call, 0);
	for (unsigned int rank = 0; rank < call.ranks; rank++)
		check_result(&call, rank);
	discard(&call);
	return (uint32_t)(kbarrier_episode(lockstep->members[0]) - before);
}

#define SUM(bytes) ((struct call){ .op = KBARRIER_REDUCE_SUM, .size = (bytes) })

MATRIX(automatic, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(automatic, every_type_and_operation)
{
	struct lockstep lockstep = lockstep_join(data_group(4, &self->attr),
						 -1);
	static const size_t sizes[] = { 8, 200, 4504 };

	for (int type = KBARRIER_INT32, op = 0; next_reduction(&type, &op);)
		for (int i = 0; i < 3; i++)
			check_call(&lockstep, (struct call){
						      .type = type,
						      .op = op,
						      .size = sizes[i],
						      .in_place = op % 2,
					      });
	for (int type = KBARRIER_FLOAT; type <= KBARRIER_HALF; type++)
		check_call(&lockstep, (struct call){
					      .type = type,
					      .op = KBARRIER_REDUCE_MAX,
					      .size = element_size(type),
				      });
}

/* The expected results take long in a guest. Each call has its own limit. */
TEST_F_TIMEOUT(automatic, every_count_and_length, 300)
{
	static const unsigned int counts[] = { 1, 2, 3, 5, 33 };
	static const size_t sizes[] = { 0,     8,      16,     136,  8200,
					65544, 262144, 262152, LARGE };

	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		struct kbarrier *group = data_group(counts[i], &self->attr);
		struct lockstep lockstep;

		start_at(group, -20);
		lockstep = lockstep_join(group, -1);
		for (size_t j = 0; j < ARRAY_SIZE(sizes); j++) {
			struct call sum = SUM(sizes[j]);

			if (counts[i] * sizes[j] > 5 * LARGE)
				break;
			sum.in_place = (i + j) % 2;
			check_call(&lockstep, sum);
			check_call(&lockstep,
				   (struct call){ .size = sizes[j] + j % 4,
						  .root = j % counts[i] });
		}
		lockstep_episode(&lockstep);
		lockstep_finish(&lockstep);
	}
}

TEST_F(automatic, small_arrays_take_one_episode)
{
	struct lockstep lockstep = lockstep_join(data_group(8, &self->attr),
						 -1);

	ASSERT_EQ(1, check_call(&lockstep, SUM(8)));
	ASSERT_EQ(1, check_call(&lockstep, SUM(1024)));
	ASSERT_EQ(2, check_call(&lockstep, SUM(100000)));
	ASSERT_EQ(1, check_call(&lockstep, (struct call){ .size = 100000 }));
}

/* Where an episode is dear, a member would rather post the whole of this. */
TEST_F(automatic, members_differ_on_what_is_small)
{
	struct lockstep lockstep = lockstep_join(data_group(4, &self->attr),
						 -1);
	struct kb_cpu cpus[4] = {};

	kbt_pin(0);
	lockstep_episode(&lockstep);
	for (unsigned int shared = 0; shared < 16; shared++) {
		for (unsigned int rank = 0; rank < 4; rank++) {
			cpus[rank].shared = shared >> rank & 1;
			lockstep.members[rank]->cpu = &cpus[rank];
		}
		ASSERT_EQ(shared == 15 ? 1 : 2,
			  check_call(&lockstep, SUM(16384)));
	}
}

/* There are fewer blocks in a buffer than ranks, so most get no share. */
TEST_F(automatic, hundreds_of_ranks)
{
	struct lockstep lockstep = lockstep_join(data_group(300, &self->attr),
						 -1);

	check_call(&lockstep, SUM(8));
	check_call(&lockstep, SUM(30000));
}

TEST_F(automatic, only_those_that_ask_have_an_area_and_it_is_bounded)
{
	struct kbarrier *plain = new_group(KBARRIER_MAX_COUNT, &self->attr);
	struct kbarrier *data = data_group(KBARRIER_MAX_COUNT, &self->attr);
	char byte;

	ASSERT_EQ(0U, describe(plain).flags);
	ASSERT_EQ(KBARRIER_DATA, describe(data).flags);
	ASSERT_EQ(17U << 20, describe(data).memory - describe(plain).memory);
	ASSERT_EQ(-EOPNOTSUPP,
		  kbarrier_broadcast(join(plain, 0), &byte, 1, 0, NULL));
}

TEST_F(automatic, features_that_do_not_go_with_data)
{
	struct kbarrier *group = POISON;

	self->attr.flags = KBARRIER_DATA | KBARRIER_DYNAMIC;
	ASSERT_EQ(-EOPNOTSUPP, kbarrier_create(2, &self->attr, &group));
	self->attr.flags = KBARRIER_DATA;
	self->attr.completion = empty_completion;
	ASSERT_EQ(-EOPNOTSUPP, kbarrier_create(2, &self->attr, &group));
	ASSERT_EQ(POISON, group);
}

static int sum(struct kbarrier_member *me, void *in, void *out, size_t count,
	       const struct timespec *deadline)
{
	return kbarrier_allreduce(me, in, out, count, KBARRIER_INT32,
				  KBARRIER_REDUCE_SUM, deadline);
}

TEST_F(automatic, mistakes_change_nothing)
{
	static const int pairs[][2] = {
		{ 0, KBARRIER_REDUCE_SUM },
		{ KBARRIER_HALF + 1, KBARRIER_REDUCE_SUM },
		{ KBARRIER_INT32, 0 },
		{ KBARRIER_INT32, KBARRIER_REDUCE_XOR + 1 },
		{ KBARRIER_FLOAT, KBARRIER_REDUCE_AND },
	};
	struct lockstep lockstep = lockstep_join(data_group(2, &self->attr),
						 -1);
	struct kbarrier_member *me = lockstep.members[0];
	const struct timespec bad = { .tv_nsec = -1 };
	int32_t a[8] = {};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++)
		ASSERT_EQ(-EINVAL, kbarrier_allreduce(me, a, a, 1, pairs[i][0],
						      pairs[i][1], NULL));
	ASSERT_EQ(-EINVAL, sum(NULL, a, a, 1, NULL));
	ASSERT_EQ(-EINVAL, sum(me, NULL, a, 1, NULL));
	ASSERT_EQ(-EINVAL, sum(me, a, NULL, 1, NULL));
	ASSERT_EQ(-EINVAL, sum(me, a, a + 3, 4, NULL));
	ASSERT_EQ(-EINVAL, sum(me, a + 3, a, 4, NULL));
	ASSERT_EQ(-EINVAL, sum(me, a, a, SIZE_MAX / 4 + 2, NULL));
	ASSERT_EQ(-EINVAL, sum(me, a, a, 1, &bad));
	ASSERT_EQ(-EINVAL, kbarrier_broadcast(me, a, 4, -1, NULL));
	ASSERT_EQ(-EINVAL, kbarrier_broadcast(me, a, 4, 2, NULL));
	ASSERT_EQ(-EINVAL, kbarrier_broadcast(me, NULL, 4, 0, NULL));
	ASSERT_EQ(2, kbarrier_missing(me, NULL, 0));

	ASSERT_EQ(0, give(me, 1));
	ASSERT_EQ(-EALREADY, sum(me, a, a, 1, NULL));
	ASSERT_EQ(-ETIMEDOUT, try_wait(me));
	ASSERT_EQ(-EALREADY, sum(me, a, a, 1, NULL));
	lockstep_pass(&lockstep);

	ASSERT_EQ(-ETIMEDOUT, sum(me, a, a + 4, 4, &long_ago));
	ASSERT_EQ(-EALREADY, sum(me, a, a + 4, 3, NULL));
	ASSERT_EQ(-EALREADY, sum(me, a, a, 4, NULL));
	ASSERT_EQ(0, sum(lockstep.members[1], a, a, 4, NULL));
	ASSERT_EQ(0, sum(me, a, a + 4, 4, NULL));
}

static void check_disagreement(struct lockstep *lockstep, struct call call,
			       struct call odd)
{
	call.ranks = lockstep->count;
	odd.ranks = lockstep->count;
	prepare(&call);
	prepare(&odd);
	take_turns(lockstep, &call, &odd, -EPROTO);
	for (size_t at = 0; at < call.size; at++)
		CHECK_EQ(GUARD, out_of(&call, 2)[at]);
	discard(&call);
	discard(&odd);
}

TEST_F(automatic, members_that_disagree_are_all_told)
{
	static const size_t sizes[] = { 8, 64, 200000 };

	for (unsigned int count = 3; count <= 6; count += 3) {
		struct lockstep lockstep =
			lockstep_join(data_group(count, &self->attr), -1);

		for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
			struct call call = SUM(sizes[i]), odd = call;
			struct call bytes = { .size = sizes[i] };

			check_disagreement(&lockstep, call, SUM(0));
			check_disagreement(&lockstep, call, SUM(sizes[i] + 8));
			check_disagreement(&lockstep, call, bytes);
			odd.op = KBARRIER_REDUCE_OR;
			check_disagreement(&lockstep, call, odd);
			odd = call;
			odd.type = KBARRIER_INT32;
			check_disagreement(&lockstep, call, odd);
			odd = bytes;
			odd.root = 1;
			check_disagreement(&lockstep, bytes, odd);
			check_call(&lockstep, call);
		}
		lockstep_finish(&lockstep);
	}
}

/* Rank 1 only waits, in the first episode of rank 0's call or in the second. */
TEST_F(automatic, a_member_makes_another_call)
{
	struct lockstep lockstep = lockstep_join(data_group(2, &self->attr),
						 -1);
	struct kbarrier_member **me = lockstep.members;
	struct call call = SUM(LARGE);

	call.ranks = 2;
	prepare(&call);
	ASSERT_EQ(-ETIMEDOUT, make(&call, me[0], &long_ago));
	pass(me[1]);
	ASSERT_EQ(-EPROTO, make(&call, me[0], NULL));

	ASSERT_EQ(-ETIMEDOUT, make(&call, me[1], &long_ago));
	ASSERT_EQ(-ETIMEDOUT, make(&call, me[0], &long_ago));
	pass(me[1]);
	/* It begins anew, where the other is half-way. */
	ASSERT_EQ(-EPROTO, make(&call, me[1], NULL));
	ASSERT_EQ(-EPROTO, make(&call, me[0], NULL));
	check_call(&lockstep, SUM(LARGE));
}

TEST_F(automatic, an_abort_half_way_leaves_old_values_or_results)
{
	struct lockstep lockstep = lockstep_join(data_group(2, &self->attr),
						 -1);
	struct call call = SUM(LARGE);
	size_t results = 0;

	call.ranks = 2;
	call.in_place = true;
	prepare(&call);
	for (int turn = 0; turn < 3; turn++)
		ASSERT_EQ(-ETIMEDOUT,
			  make(&call, lockstep.members[turn % 2], &long_ago));
	ASSERT_EQ(0, kbarrier_abort(lockstep.group));
	take_turns(&lockstep, &call, &call, -ECANCELED);
	for (size_t at = 0; at < LARGE; at += 8) {
		bool result = !memcmp(call.out + at, call.expected + at, 8);

		ASSERT_TRUE(result || !memcmp(call.out + at, call.in + at, 8));
		results += result;
	}
	ASSERT_TRUE(results && results < LARGE / 8);
}

TEST_F(automatic, a_death_and_a_departure)
{
	for (int dies = 0; dies < 2; dies++) {
		struct kbarrier *group = data_group(3, &self->attr);
		struct lockstep lockstep = lockstep_join(group, 1);
		struct call call = SUM(100000);

		call.ranks = 3;
		prepare(&call);
		ASSERT_EQ(-ETIMEDOUT,
			  make(&call, lockstep.members[0], &long_ago));
		if (dies)
			kbt_kill(idle_member(group, 1));
		else
			kbarrier_leave(join(group, 1));
		take_turns(&lockstep, &call, &call,
			   dies ? -EOWNERDEAD : -EPIPE);
		ASSERT_EQ(1, kbarrier_culprit(lockstep.members[2], NULL));
	}
}

/* The last to arrive passes, and aborts before the other has looked. */
TEST_F(automatic, one_outcome)
{
	struct lockstep lockstep = lockstep_join(data_group(2, &self->attr),
						 -1);
	struct call call = SUM(LARGE);
	int last = 0;

	call.ranks = 2;
	prepare(&call);
	while (make(&call, lockstep.members[last], &long_ago) == -ETIMEDOUT)
		last = !last;
	check_result(&call, last);
	ASSERT_EQ(0, kbarrier_abort(lockstep.group));
	ASSERT_EQ(-ECANCELED, make(&call, lockstep.members[last], NULL));
	ASSERT_EQ(0, make(&call, lockstep.members[!last], NULL));
	check_result(&call, !last);
}

static void arrive_with_data(void *me)
{
	int32_t number = 2;

	CHECK_EQ(0, sum(me, &number, &number, 1, NULL));
}

TEST_F(automatic, progress_is_made_while_waiting)
{
	struct lockstep lockstep = lockstep_join(data_group(2, &self->attr),
						 -1);
	int32_t number = 1;

	ASSERT_EQ(0,
		  kbarrier_set_progress(lockstep.members[0], arrive_with_data,
					lockstep.members[1]));
	ASSERT_EQ(0, sum(lockstep.members[0], &number, &number, 1, NULL));
	ASSERT_EQ(3, number);
	ASSERT_EQ(-EINVAL, kbarrier_set_progress(NULL, NULL, NULL));
}

#define CALLS 6

struct race {
	struct kbarrier *group;
	struct call calls[CALLS];
};

/* No barrier lies between the calls, so a quick member runs ahead. */
static void run_calls(unsigned int rank, void *arg)
{
	struct race *race = arg;
	struct kbarrier_member *me = join(race->group, rank);
	uint64_t order = kbt_seed(0);

	for (unsigned int i = 0; i < CALLS + kbt_scaled(100); i++) {
		struct call *call =
			&race->calls[i < CALLS ? i : kbt_below(&order, CALLS)];

		if (call->op || rank != call->root)
			memset(out_of(call, rank), 0, call->size);
		CHECK_EQ(0, make(call, me, NULL));
		check_result(call, rank);
	}
	kbarrier_leave(me);
}

MATRIX(running, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(running, threads_and_processes)
{
	for (int processes = 0; processes < 2; processes++) {
		unsigned int count = processes ? 2 : 5;
		struct race race = {
			data_group(count, &self->attr),
			{ SUM(8),
			  SUM(512),
			  SUM(70000),
			  SUM(300000),
			  { .size = 3, .root = 1 },
			  { .size = 300000 } },
		};

		for (int i = 0; i < CALLS; i++) {
			race.calls[i].ranks = count;
			prepare(&race.calls[i]);
		}
		workers_finish(
			workers_start(0, count, processes, run_calls, &race));
	}
}

TEST_HARNESS_MAIN
