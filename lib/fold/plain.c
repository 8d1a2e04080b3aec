// SPDX-License-Identifier: MIT
/* Folding in plain C, an element at a time. */
#include <math.h>
#include <string.h>

#include "fold.h"

#define HALF_SIGN 0x8000U
#define HALF_INFINITY 0x7c00U
#define HALF_NAN 0x7e00U
/* A float has this many more bits of fraction, and this much more bias. */
#define HALF_SHIFT 13
#define HALF_REBIAS (112U << 23)
/* The least normal half, and the least of all. */
#define HALF_NORMAL (1.0F / (1 << 14))
#define HALF_LEAST (1.0F / (1 << 24))

/* An element. bfloat16 and half are floats here. */
union value {
	u16 u16;
	u32 u32;
	u64 u64;
	int32_t i32;
	int64_t i64;
	float f32;
	double f64;
};

static float from_half(u32 half)
{
	u32 rest = half & ~HALF_SIGN;
	union value v = { .u32 = (rest << HALF_SHIFT) + HALF_REBIAS };

	if (rest >= HALF_INFINITY)
		v.u32 += HALF_REBIAS;
	else if (v.f32 < HALF_NORMAL)
		v.f32 = (float)rest * HALF_LEAST;
	return half & HALF_SIGN ? -v.f32 : v.f32;
}

/* To the nearest, and to even between two. */
static u16 to_half(float number)
{
	union value v = { .f32 = number };
	u32 sign = v.u32 >> 16 & HALF_SIGN;

	v.u32 &= INT32_MAX;
	if (isnan(number))
		return HALF_NAN;
	if (v.f32 >= 1 << 16)
		return sign | HALF_INFINITY;
	if (v.f32 < HALF_NORMAL) {
		/* The last bit of 0.5 is worth that of a subnormal half. */
		v.f32 += 0.5F;
		return sign | (u16)v.u32;
	}
	v.u32 += (1U << (HALF_SHIFT - 1)) - 1 + (v.u32 >> HALF_SHIFT & 1);
	return sign | (v.u32 - HALF_REBIAS) >> HALF_SHIFT;
}

static inline union value load(u32 type, u32 size, const char *from)
{
	union value v = { .u64 = 0 };

	memcpy(&v, from, size);
	if (type == KBARRIER_BFLOAT16)
		v.u32 = (u32)v.u16 << 16;
	else if (type == KBARRIER_HALF)
		v.f32 = from_half(v.u16);
	return v;
}

/* As it is stored. */
static inline union value finish(u32 type, union value v)
{
	if (type == KBARRIER_DOUBLE && isnan(v.f64))
		v.u64 = KB_DOUBLE_NAN;
	else if (type != KBARRIER_DOUBLE && type >= KBARRIER_FLOAT &&
		 isnan(v.f32))
		v.u32 = KB_FLOAT_NAN;

	if (type == KBARRIER_BFLOAT16)
		v.u16 = kb_round_to_bfloat16(v.u32) >> 16;
	else if (type == KBARRIER_HALF)
		v.u16 = to_half(v.f32);
	return v;
}

static inline union value add(u32 type, union value a, union value b)
{
	if (type <= KBARRIER_UINT32)
		a.u32 += b.u32;
	else if (type <= KBARRIER_UINT64)
		a.u64 += b.u64;
	else if (type == KBARRIER_DOUBLE)
		a.f64 += b.f64;
	else
		a.f32 += b.f32;
	return a;
}

/* Whether @b takes the place of @a as the least, or with @max the greatest. */
static inline bool beats(u32 type, bool max, union value a, union value b)
{
	union value low = max ? a : b, high = max ? b : a;

	switch (type) {
	case KBARRIER_INT32:
		return low.i32 < high.i32;
	case KBARRIER_UINT32:
		return low.u32 < high.u32;
	case KBARRIER_INT64:
		return low.i64 < high.i64;
	case KBARRIER_UINT64:
		return low.u64 < high.u64;
	case KBARRIER_DOUBLE:
		return low.f64 < high.f64 || isnan(b.f64);
	default:
		return low.f32 < high.f32 || isnan(b.f32);
	}
}

static inline union value combine(u32 type, u32 op, union value a,
				  union value b)
{
	switch (op) {
	case KBARRIER_REDUCE_SUM:
		return add(type, a, b);
	case KBARRIER_REDUCE_AND:
		return (union value){ .u64 = a.u64 & b.u64 };
	case KBARRIER_REDUCE_OR:
		return (union value){ .u64 = a.u64 | b.u64 };
	case KBARRIER_REDUCE_XOR:
		return (union value){ .u64 = a.u64 ^ b.u64 };
	default:
		return beats(type, op == KBARRIER_REDUCE_MAX, a, b) ? b : a;
	}
}

static inline kb_always_inline void fold(const struct kb_fold *job, size_t at,
					 u32 type)
{
	const u32 size = kb_element_size(type, KBARRIER_REDUCE_SUM);

	for (; at < job->size; at += size) {
		union value v = load(type, size, kb_fold_source(job, 0) + at);

		for (u32 rank = 1; rank < job->ranks; rank++)
			v = combine(type, job->op, v,
				    load(type, size,
					 kb_fold_source(job, rank) + at));
		v = finish(type, v);
		memcpy(job->out + at, &v, size);
	}
}

void kb_fold_plain(const struct kb_fold *job, size_t at)
{
#define FOLD(type) fold(job, at, type)
	KB_SWITCH_TYPE(job->type, FOLD);
}
