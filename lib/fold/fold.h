/* SPDX-License-Identifier: MIT */
/*
 * Folding the arrays of all ranks into one, element by element and in rank
 * order. Every set of loops gives the same bits.
 */
#ifndef KB_FOLD_H
#define KB_FOLD_H

#include <kbarrier.h>

#include "system/base.h"

/**
 * struct kb_fold - one job; nothing in it need be aligned
 * @type: an enum kbarrier_type
 * @op: an enum kbarrier_reduction that suits it
 * @ranks: how many arrays there are
 * @rank: the one whose array is at @own
 * @first: where rank 0's would be
 * @stride: from one rank's to the next
 * @own: see @rank
 * @out: receives the result; may be @own
 * @size: of each array, in bytes
 */
struct kb_fold {
	u32 type;
	u32 op;
	u32 ranks;
	u32 rank;
	const char *first;
	size_t stride;
	const char *own;
	char *out;
	size_t size;
};

/**
 * struct kb_loops - tuned loops for one kind of CPU
 * @name: for the tests
 * @usable: whether this CPU is of that kind
 * @fold: do the whole vectors of a job, and return how many bytes that was
 */
struct kb_loops {
	const char *name;
	bool (*usable)(void);
	size_t (*fold)(const struct kb_fold *job);
};

extern const struct kb_loops kb_avx512_loops, kb_avx2_loops, kb_neon_loops;
/* Those that this build has, the best first, and then NULL. */
extern const struct kb_loops *const kb_all_loops[];

/* The best that this CPU can use, or NULL. */
const struct kb_loops *kb_best_loops(void);
/* Plain C does what @loops leave, or all if that is NULL. */
void kb_fold(const struct kb_loops *loops, const struct kb_fold *job);
/* plain.c: from byte @at on. */
void kb_fold_plain(const struct kb_fold *job, size_t at);

/* The size of an element, or 0 unless @op is one for @type. */
static inline u32 kb_element_size(u32 type, u32 op)
{
	static const unsigned char sizes[] = {
		[KBARRIER_INT32] = 4,	 [KBARRIER_UINT32] = 4,
		[KBARRIER_INT64] = 8,	 [KBARRIER_UINT64] = 8,
		[KBARRIER_FLOAT] = 4,	 [KBARRIER_DOUBLE] = 8,
		[KBARRIER_BFLOAT16] = 2, [KBARRIER_HALF] = 2,
	};
	u32 last = type < KBARRIER_FLOAT ? KBARRIER_REDUCE_XOR :
					   KBARRIER_REDUCE_MAX;

	return type < ARRAY_SIZE(sizes) && op && op <= last ? sizes[type] : 0;
}

static inline const char *kb_fold_source(const struct kb_fold *job, u32 rank)
{
	return rank == job->rank ? job->own : job->first + rank * job->stride;
}

/* Evaluates @call(type) with a constant type, for which it can be compiled. */
#define KB_SWITCH_TYPE(type, call)                               \
	((type) == KBARRIER_DOUBLE   ? call(KBARRIER_DOUBLE) :   \
	 (type) == KBARRIER_FLOAT    ? call(KBARRIER_FLOAT) :    \
	 (type) == KBARRIER_INT32    ? call(KBARRIER_INT32) :    \
	 (type) == KBARRIER_UINT32   ? call(KBARRIER_UINT32) :   \
	 (type) == KBARRIER_INT64    ? call(KBARRIER_INT64) :    \
	 (type) == KBARRIER_UINT64   ? call(KBARRIER_UINT64) :   \
	 (type) == KBARRIER_BFLOAT16 ? call(KBARRIER_BFLOAT16) : \
				       call(KBARRIER_HALF))

/* Which NaN an operation gives depends on the CPU, so results have just one. */
#define KB_FLOAT_NAN 0x7fc00000U
#define KB_DOUBLE_NAN 0x7ff8000000000000ULL

/* Rounds the bits of a float, or a vector of them, to their high half. */
#define kb_round_to_bfloat16(bits)            \
	({                                    \
		__auto_type x_ = (bits);      \
		x_ + 0x7fff + (x_ >> 16 & 1); \
	})

#endif /* KB_FOLD_H */
