// SPDX-License-Identifier: MIT
/* sparse knows no vectors. */
#if defined(__x86_64__) && !defined(__CHECKER__)
#include <cpuid.h>
#include <immintrin.h>

#define WIDTH 32
#define TARGET __target__("avx2,f16c")
#include "vector.h"

static inline TUNED v_u32 load_halves(const char *from)
{
	return (v_u32)_mm256_cvtph_ps(_mm_loadu_si128((const void *)from));
}

static inline TUNED void store_halves(char *to, v_u32 floats)
{
	_mm_storeu_si128((void *)to,
			 _mm256_cvtps_ph((__m256)floats,
					 _MM_FROUND_TO_NEAREST_INT));
}

static bool usable(void)
{
	u32 a, b, c, d;

	__builtin_cpu_init();
	return __builtin_cpu_supports("avx2") &&
	       __get_cpuid(1, &a, &b, &c, &d) && (c & bit_F16C);
}

const struct kb_loops kb_avx2_loops = { "avx2", usable, fold_vectors };
#endif
