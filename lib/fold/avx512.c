// SPDX-License-Identifier: MIT
/* sparse knows no vectors. */
#if defined(__x86_64__) && !defined(__CHECKER__)
#include <immintrin.h>

#define WIDTH 64
#define TARGET __target__("avx512f,avx512dq")
#include "vector.h"

static inline TUNED v_u32 load_halves(const char *from)
{
	return (v_u32)_mm512_cvtph_ps(_mm256_loadu_si256((const void *)from));
}

static inline TUNED void store_halves(char *to, v_u32 floats)
{
	_mm256_storeu_si256((void *)to,
			    _mm512_cvtps_ph((__m512)floats,
					    _MM_FROUND_TO_NEAREST_INT));
}

static bool usable(void)
{
	__builtin_cpu_init();
	return __builtin_cpu_supports("avx512f") &&
	       __builtin_cpu_supports("avx512dq");
}

const struct kb_loops kb_avx512_loops = { "avx512", usable, fold_vectors };
#endif
