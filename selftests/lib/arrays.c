// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <string.h>

#include "../common/knobs.h"
#include "arrays.h"

/* The bits of a floating-point type's exponent and fraction. */
static const struct {
	int exponent, fraction;
} formats[] = {
	[KBARRIER_FLOAT] = { 8, 23 },
	[KBARRIER_DOUBLE] = { 11, 52 },
	[KBARRIER_BFLOAT16] = { 8, 7 },
	[KBARRIER_HALF] = { 5, 10 },
};

size_t element_size(int type)
{
	if (type >= KBARRIER_FLOAT)
		return (1 + formats[type].exponent + formats[type].fraction) /
		       8;
	return type <= KBARRIER_UINT32 ? 4 : 8;
}

static uint64_t ones(int bits)
{
	return (1ULL << bits) - 1;
}

static uint64_t infinity_of(int type)
{
	return ones(formats[type].exponent) << formats[type].fraction;
}

static uint64_t sign_of(int type)
{
	return 1ULL << (element_size(type) * 8 - 1);
}

static uint64_t random_number(int type, uint64_t *random)
{
	int shift = formats[type].fraction;
	uint64_t bits = kbt_random(random), top = ones(formats[type].exponent);
	uint64_t sign = bits & sign_of(type), fraction = bits & ones(shift);

	switch (kbt_below(random, 32)) {
	case 0:
		return sign | infinity_of(type) | fraction;
	case 1:
		return sign | infinity_of(type);
	case 2 ... 4:
		return sign;
	case 5 ... 8:
		return sign | fraction;
	case 9 ... 10:
		return sign | (top - 1) << shift | fraction;
	case 11 ... 14:
		return bits;
	default:
		/* Close together, so that sums round and cancel. */
		return sign | (top / 2 + kbt_below(random, 3)) << shift |
		       fraction;
	}
}

/* The tests run on little-endian CPUs only. */
void fill_array(void *array, size_t count, int type, uint64_t *random)
{
	for (size_t i = 0; i < count; i++) {
		uint64_t bits = type < KBARRIER_FLOAT ?
					kbt_random(random) :
					random_number(type, random);

		memcpy((char *)array + i * element_size(type), &bits,
		       element_size(type));
	}
}

/* An infinity comes out as the next power of two. */
static double magnitude(int type, uint64_t bits)
{
	int shift = formats[type].fraction;
	int bias = (int)ones(formats[type].exponent - 1);
	int exponent = (int)(bits >> shift);
	uint64_t digits = (bits & ones(shift)) + (exponent ? 1ULL << shift : 0);

	return ldexp((double)digits, (exponent ?: 1) - bias - shift);
}

static double decode(int type, uint64_t bits)
{
	uint64_t rest = bits & ~sign_of(type);
	double number = rest < infinity_of(type) ? magnitude(type, rest) :
						   INFINITY;

	if (rest > infinity_of(type))
		return NAN;
	return bits == rest ? number : -number;
}

/* By bisection: the nearest, or the even one of two. */
static uint64_t encode(int type, double number)
{
	uint64_t low = 0, high = infinity_of(type);
	double size = fabs(number), below, above;

	if (isnan(number))
		return high | 1ULL << (formats[type].fraction - 1);
	if (type == KBARRIER_DOUBLE)
		return memcpy(&low, &number, sizeof(low)), low;
	while (high - low > 1) {
		uint64_t middle = (low + high) / 2;

		*(magnitude(type, middle) <= size ? &low : &high) = middle;
	}
	below = size - magnitude(type, low);
	above = magnitude(type, high) - size;
	return (signbit(number) ? sign_of(type) : 0) |
	       (below < above || (below == above && low % 2 == 0) ? low : high);
}

static double combine_numbers(int type, int op, double a, double b)
{
	if (op == KBARRIER_REDUCE_SUM)
		return type == KBARRIER_DOUBLE ? a + b : (float)a + (float)b;
	if (isnan(a) || isnan(b))
		return NAN;
	return (op == KBARRIER_REDUCE_MIN ? b < a : b > a) ? b : a;
}

static uint64_t combine_integers(int type, int op, uint64_t a, uint64_t b)
{
	uint64_t flip = type == KBARRIER_INT32 || type == KBARRIER_INT64 ?
				sign_of(type) :
				0;

	switch (op) {
	case KBARRIER_REDUCE_SUM:
		return a + b;
	case KBARRIER_REDUCE_MIN:
		return (a ^ flip) < (b ^ flip) ? a : b;
	case KBARRIER_REDUCE_MAX:
		return (a ^ flip) > (b ^ flip) ? a : b;
	case KBARRIER_REDUCE_AND:
		return a & b;
	case KBARRIER_REDUCE_OR:
		return a | b;
	default:
		return a ^ b;
	}
}

void reduce_arrays(void *result, const void *first, size_t stride,
		   unsigned int ranks, size_t count, int type, int op)
{
	size_t size = element_size(type);

	for (size_t at = 0; at < count * size; at += size) {
		uint64_t total = 0;
		double number = 0;

		for (unsigned int rank = 0; rank < ranks; rank++) {
			uint64_t bits = 0;

			memcpy(&bits, (char *)first + rank * stride + at, size);
			if (type < KBARRIER_FLOAT)
				total = rank ? combine_integers(type, op, total,
								bits) :
					       bits;
			else
				number = rank ? combine_numbers(type, op,
								number,
								decode(type,
								       bits)) :
						decode(type, bits);
		}
		if (type >= KBARRIER_FLOAT)
			total = encode(type, number);
		memcpy((char *)result + at, &total, size);
	}
}
