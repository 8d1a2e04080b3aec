// SPDX-License-Identifier: GPL-2.0
/* The loops that combine and copy arrays: each that this CPU can run. */
#include <fenv.h>
#include <float.h>

#include "../common/matrix.h"
#include "arrays.h"
#include "fold/fold.h"
#include "system/stream.h"

#define MAX_RANKS 5
/* Odd, so that every rank has another alignment. */
#define STRIDE (2 * 65536 + 9)
#define GUARD 0x5a

static char arrays[MAX_RANKS * STRIDE], expected[STRIDE], out[STRIDE];

static void check_loops(const struct kb_loops *loops, struct kb_fold job)
{
	kbt_context("(%s, type %u, op %u, %u ranks, %zu bytes)",
		    loops ? loops->name : "plain", job.type, job.op, job.ranks,
		    job.size);
	memset(out, GUARD, job.size + 2);
	kb_fold(loops, &job);
	CHECK(!memcmp(expected, job.out, job.size));
	CHECK(out[0] == GUARD && job.out[job.size] == GUARD);

	memcpy(job.out, job.own, job.size);
	job.own = job.out;
	kb_fold(loops, &job);
	CHECK(!memcmp(expected, job.out, job.size));
}

static struct kb_fold job_for(int type, int op, unsigned int ranks,
			      size_t count)
{
	reduce_arrays(expected, arrays, STRIDE, ranks, count, type, op);
	return (struct kb_fold){
		.type = type,
		.op = op,
		.ranks = ranks,
		.rank = count % ranks,
		.first = arrays,
		.stride = STRIDE,
		.own = arrays + count % ranks * STRIDE,
		.out = out + 1,
		.size = count * element_size(type),
	};
}

static void check_all_loops(struct kb_fold job)
{
	check_loops(NULL, job);
	for (const struct kb_loops *const *each = kb_all_loops; *each; each++)
		if ((*each)->usable())
			check_loops(*each, job);
}

static void fill(int type, size_t count)
{
	static uint64_t random;

	random = random ?: kbt_seed(0);
	for (int rank = 0; rank < MAX_RANKS; rank++)
		fill_array(arrays + rank * STRIDE, count, type, &random);
}

TEST(the_best_usable_loops_are_chosen)
{
	const struct kb_loops *first = NULL;

	for (const struct kb_loops *const *each = kb_all_loops; *each; each++) {
		TH_LOG("%s: %s", (*each)->name,
		       (*each)->usable() ? "tested" : "not on this CPU");
		first = first ?: (*each)->usable() ? *each : NULL;
	}
	ASSERT_EQ(first, kb_best_loops());
}

TEST(every_tail)
{
	for (int type = KBARRIER_INT32, op = 0; next_reduction(&type, &op);) {
		for (size_t count = 0; count <= 70; count++) {
			fill(type, count);
			check_all_loops(job_for(type, op, 1 + count % MAX_RANKS,
						count));
		}
	}
}

TEST(long_arrays)
{
	size_t count = 1 + kbt_scaled(16000) % 16001;

	for (int type = KBARRIER_INT32, op = 0; next_reduction(&type, &op);) {
		fill(type, count);
		check_all_loops(job_for(type, op, 2 + op % 3, count));
	}
}

TEST(every_16_bit_number)
{
	for (int type = KBARRIER_BFLOAT16; type <= KBARRIER_HALF; type++) {
		fill(type, 65536);
		for (uint32_t bits = 0; bits < 65536; bits++)
			memcpy(&arrays[2 * bits], &bits, 2);
		check_all_loops(job_for(type, KBARRIER_REDUCE_SUM, 2, 65536));
	}
}

/* In 16 bits, adding 1 to 256 or to 2048 changes nothing. */
TEST(short_floats_are_rounded_once)
{
	static const uint16_t sums[][4] = {
		[KBARRIER_BFLOAT16] = { 0x4380, 0x3f80, 0x3f80, 0x4381 },
		[KBARRIER_HALF] = { 0x6800, 0x3c00, 0x3c00, 0x6801 },
	};

	for (int type = KBARRIER_BFLOAT16; type <= KBARRIER_HALF; type++) {
		for (int i = 0; i < 3 * 65; i++)
			memcpy(&arrays[i % 3 * STRIDE + i / 3 * 2],
			       &sums[type][i % 3], 2);
		check_all_loops(job_for(type, KBARRIER_REDUCE_SUM, 3, 65));
		ASSERT_EQ(0, memcmp(out + 1, &sums[type][3], 2));
	}
}

#if defined(__x86_64__) || defined(__aarch64__)
TEST(the_callers_rounding_is_neither_used_nor_lost)
{
	for (int type = KBARRIER_FLOAT; type <= KBARRIER_HALF; type++) {
		volatile float one = 1;
		struct kb_fold job;

		fill(type, 999);
		job = job_for(type, KBARRIER_REDUCE_SUM, 3, 999);
		ASSERT_EQ(0, fesetround(FE_UPWARD));
		check_all_loops(job);
		one += FLT_MIN;
		ASSERT_EQ(0, fesetround(FE_TONEAREST));
		ASSERT_TRUE(one > 1);
	}
}
#endif

/* Enough long copies to go both ways, whichever is the usual one. */
TEST(copies_through_and_past_the_cache)
{
	static char to[STRIDE] __attribute__((aligned(64)));
	struct kb_stream stream = {};

	fill(KBARRIER_UINT64, STRIDE / 8);
	for (size_t size = 20000; size < 20040; size++) {
		memset(to, GUARD, size + 1);
		kb_stream_copy(&stream, to, arrays + size % 16, size);
		ASSERT_EQ(0, memcmp(to, arrays + size % 16, size));
		ASSERT_EQ(GUARD, to[size]);
	}
}

TEST_HARNESS_MAIN
