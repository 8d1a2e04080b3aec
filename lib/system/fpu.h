/* SPDX-License-Identifier: MIT */
/*
 * The thread's floating-point mode: rounding, flushing to zero, and traps.
 * <fenv.h> would need libm, and takes longer than a small reduction.
 */
#ifndef KB_FPU_H
#define KB_FPU_H

#include "base.h"

#if defined(__x86_64__)
#define KB_FPU_DEFAULT 0x1f80
#define KB_FPU_STATUS 0x3f

static inline u64 kb_fpu_get(void)
{
	u32 word;

	__asm__ volatile("stmxcsr %0" : "=m"(word));
	return word;
}

static inline void kb_fpu_set(u64 mode)
{
	u32 word = mode;

	__asm__ volatile("ldmxcsr %0" : : "m"(word) : "memory");
}
#elif defined(__aarch64__)
#define KB_FPU_DEFAULT 0
#define KB_FPU_STATUS 0

static inline u64 kb_fpu_get(void)
{
	u64 mode;

	__asm__ volatile("mrs %0, fpcr" : "=r"(mode));
	return mode;
}

static inline void kb_fpu_set(u64 mode)
{
	__asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
}
#else
/* Elsewhere the mode is left as it is. */
#define KB_FPU_DEFAULT 0
#define KB_FPU_STATUS 0
#define kb_fpu_get() 0
#define kb_fpu_set(mode) ((void)(mode))
#endif

static inline bool kb_fpu_is_default(u64 mode)
{
	return (mode & ~KB_FPU_STATUS) == KB_FPU_DEFAULT;
}

/* Go to the default mode. Returns what to give to kb_fpu_restore(). */
static inline u64 kb_fpu_reset(void)
{
	u64 mode = kb_fpu_get();

	if (unlikely(!kb_fpu_is_default(mode)))
		kb_fpu_set(KB_FPU_DEFAULT);
	return mode;
}

static inline void kb_fpu_restore(u64 mode)
{
	if (unlikely(!kb_fpu_is_default(mode)))
		kb_fpu_set(mode);
}

#endif /* KB_FPU_H */
