// SPDX-License-Identifier: MIT
#ifdef __AARCH64EL__
#include <arm_neon.h>

#define WIDTH 16
#define TARGET
#include "vector.h"

static inline TUNED v_u32 load_halves(const char *from)
{
	return (v_u32)vcvt_f32_f16((float16x4_t)vld1_u8((const void *)from));
}

static inline TUNED void store_halves(char *to, v_u32 floats)
{
	vst1_u8((void *)to, (uint8x8_t)vcvt_f16_f32((float32x4_t)floats));
}

static bool usable(void)
{
	return true;
}

const struct kb_loops kb_neon_loops = { "neon", usable, fold_vectors };
#endif
