/* SPDX-License-Identifier: MIT */
/*
 * The tuned loops, for vectors of any width. They follow plain.c. The file that
 * includes this defines WIDTH in bytes and the attribute TARGET before, and the
 * two conversions of halves after.
 */
#ifndef KB_VECTOR_H
#define KB_VECTOR_H

#include <string.h>

#include "fold.h"

#define TUNED __attribute__((__always_inline__, TARGET))
#define VECTOR(type) typeof(type __attribute__((__vector_size__(WIDTH))))

#define v_u32 VECTOR(u32)
#define v_u64 VECTOR(u64)
#define v_i32 VECTOR(int32_t)
#define v_i64 VECTOR(int64_t)
#define v_f32 VECTOR(float)
#define v_f64 VECTOR(double)

/* Between floats and the halves in WIDTH / 2 bytes. */
static inline TUNED v_u32 load_halves(const char *from);
static inline TUNED void store_halves(char *to, v_u32 floats);

/* What one turn of a loop works on. A vector of 16-bit elements fills both. */
struct pair {
	v_u32 a, b;
};

static inline TUNED size_t step_of(u32 type)
{
	return type >= KBARRIER_BFLOAT16 ? WIDTH : 2 * WIDTH;
}

static inline TUNED struct pair load(u32 type, const char *from)
{
	v_u32 a, b;

	if (type == KBARRIER_HALF)
		return (struct pair){ load_halves(from),
				      load_halves(from + WIDTH / 2) };
	memcpy(&a, from, WIDTH);
	/* The even and the odd elements, which needs no shuffle. */
	if (type == KBARRIER_BFLOAT16)
		return (struct pair){ a << 16, a & 0xffff0000 };
	memcpy(&b, from + WIDTH, WIDTH);
	return (struct pair){ a, b };
}

static inline TUNED void store(u32 type, char *to, struct pair p)
{
	if (type == KBARRIER_HALF) {
		store_halves(to, p.a);
		store_halves(to + WIDTH / 2, p.b);
	} else if (type == KBARRIER_BFLOAT16) {
		p.a = kb_round_to_bfloat16(p.a) >> 16 |
		      (kb_round_to_bfloat16(p.b) & 0xffff0000);
		memcpy(to, &p.a, WIDTH);
	} else {
		memcpy(to, &p.a, WIDTH);
		memcpy(to + WIDTH, &p.b, WIDTH);
	}
}

/* Comparisons give a lane of ones where they hold. */
static inline TUNED v_u32 is_nan(u32 type, v_u32 v)
{
	v_u32 same = v;

	if (type < KBARRIER_FLOAT)
		return (v_u32){};
	if (type == KBARRIER_DOUBLE)
		return (v_u32)((v_f64)v != (v_f64)same);
	return (v_u32)((v_f32)v != (v_f32)same);
}

static inline TUNED v_u32 is_less(u32 type, v_u32 a, v_u32 b)
{
	switch (type) {
	case KBARRIER_INT32:
		return (v_u32)((v_i32)a < (v_i32)b);
	case KBARRIER_UINT32:
		return (v_u32)(a < b);
	case KBARRIER_INT64:
		return (v_u32)((v_i64)a < (v_i64)b);
	case KBARRIER_UINT64:
		return (v_u32)((v_u64)a < (v_u64)b);
	case KBARRIER_DOUBLE:
		return (v_u32)((v_f64)a < (v_f64)b);
	default:
		return (v_u32)((v_f32)a < (v_f32)b);
	}
}

static inline TUNED v_u32 pick(v_u32 where, v_u32 then, v_u32 otherwise)
{
	return (where & then) | (~where & otherwise);
}

static inline TUNED v_u32 add(u32 type, v_u32 a, v_u32 b)
{
	if (type <= KBARRIER_UINT32)
		return a + b;
	if (type <= KBARRIER_UINT64)
		return (v_u32)((v_u64)a + (v_u64)b);
	if (type == KBARRIER_DOUBLE)
		return (v_u32)((v_f64)a + (v_f64)b);
	return (v_u32)((v_f32)a + (v_f32)b);
}

static inline TUNED v_u32 combine(u32 type, u32 op, v_u32 a, v_u32 b)
{
	switch (op) {
	case KBARRIER_REDUCE_SUM:
		return add(type, a, b);
	case KBARRIER_REDUCE_MIN:
		return pick(is_less(type, b, a) | is_nan(type, b), b, a);
	case KBARRIER_REDUCE_MAX:
		return pick(is_less(type, a, b) | is_nan(type, b), b, a);
	case KBARRIER_REDUCE_AND:
		return a & b;
	case KBARRIER_REDUCE_OR:
		return a | b;
	default:
		return a ^ b;
	}
}

static inline TUNED v_u32 finish(u32 type, v_u32 v)
{
	const v_u64 zero = {};
	v_u32 nan = (v_u32)zero + KB_FLOAT_NAN;

	if (type == KBARRIER_DOUBLE)
		nan = (v_u32)(zero + KB_DOUBLE_NAN);
	return pick(is_nan(type, v), nan, v);
}

static inline TUNED size_t fold(const struct kb_fold *shared, u32 type, u32 op)
{
	/* A copy, which the stores cannot be thought to change. */
	const struct kb_fold job = *shared;
	size_t at;

	for (at = 0; at + step_of(type) <= job.size; at += step_of(type)) {
		struct pair p = load(type, kb_fold_source(&job, 0) + at);

		for (u32 rank = 1; rank < job.ranks; rank++) {
			struct pair q = load(type,
					     kb_fold_source(&job, rank) + at);

			p.a = combine(type, op, p.a, q.a);
			p.b = combine(type, op, p.b, q.b);
		}
		p = (struct pair){ finish(type, p.a), finish(type, p.b) };
		store(type, job.out + at, p);
	}
	return at;
}

static inline TUNED size_t fold_numbers(const struct kb_fold *job, u32 type)
{
	if (job->op == KBARRIER_REDUCE_SUM)
		return fold(job, type, KBARRIER_REDUCE_SUM);
	if (job->op == KBARRIER_REDUCE_MIN)
		return fold(job, type, KBARRIER_REDUCE_MIN);
	return fold(job, type, KBARRIER_REDUCE_MAX);
}

static __attribute__((TARGET)) size_t fold_vectors(const struct kb_fold *job)
{
	switch (job->op) {
	case KBARRIER_REDUCE_AND:
		return fold(job, KBARRIER_UINT32, KBARRIER_REDUCE_AND);
	case KBARRIER_REDUCE_OR:
		return fold(job, KBARRIER_UINT32, KBARRIER_REDUCE_OR);
	case KBARRIER_REDUCE_XOR:
		return fold(job, KBARRIER_UINT32, KBARRIER_REDUCE_XOR);
	default:
#define FOLD(type) fold_numbers(job, type)
		return KB_SWITCH_TYPE(job->type, FOLD);
	}
}

#endif /* KB_VECTOR_H */
