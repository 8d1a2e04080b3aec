/* SPDX-License-Identifier: MIT */
/*
 * A program's ThreadSanitizer cannot see the atomics of a library that was
 * built without it, so it is told what a barrier orders. A key is any address,
 * which is never touched. Acquiring it orders the caller after all who have
 * released it so far.
 */
#ifndef KB_TSAN_H
#define KB_TSAN_H

#include "base.h"

/* These are NULL unless the program has the sanitizer. */
void __tsan_acquire(void *key) __attribute__((__weak__, __cold__));
void __tsan_release(void *key) __attribute__((__weak__, __cold__));

/* Built with it, the library is judged by its real acquires and releases. */
#if defined(__SANITIZE_THREAD__)
#define KB_INSTRUMENTED
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define KB_INSTRUMENTED
#endif
#endif

/* Whether to call them. */
#ifdef KB_INSTRUMENTED
#define kb_tsan_listens() false
#else
#define kb_tsan_listens() unlikely(__tsan_release)
#endif

#endif /* KB_TSAN_H */
