/* SPDX-License-Identifier: MIT */
/* Types, time and small helpers for the whole library. */
#ifndef KB_BASE_H
#define KB_BASE_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>
#include <unistd.h>

typedef uint16_t u16;
typedef uint32_t u32;
typedef unsigned long long u64;

#define likely(x) __builtin_expect(!!(x), 1)
#define unlikely(x) __builtin_expect(!!(x), 0)
#define kb_noinline __attribute__((__noinline__))
#define kb_always_inline __attribute__((__always_inline__))
#define kb_hidden __attribute__((__visibility__("hidden")))

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#endif

/* musl lacks it. */
#ifndef TEMP_FAILURE_RETRY
#define TEMP_FAILURE_RETRY(call)                           \
	({                                                 \
		long result_;                              \
		do {                                       \
			result_ = (call);                  \
		} while (result_ == -1 && errno == EINTR); \
		result_;                                   \
	})
#endif

#define KB_USEC 1000ULL
#define KB_MSEC 1000000ULL
#define KB_SEC 1000000000ULL

/* Deadlines are CLOCK_MONOTONIC nanoseconds, or one of these. */
#define KB_AT_ONCE 0ULL
#define KB_FOREVER (~0ULL)

static inline u64 kb_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * KB_SEC + now.tv_nsec;
}

static inline u64 kb_min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline u64 kb_max(u64 a, u64 b)
{
	return a > b ? a : b;
}

/* The result of a system call, with failure as a negative errno. */
static inline int kb_errno(long ret)
{
	return ret < 0 ? -errno : (int)ret;
}

/*
 * As snprintf(), which takes over 1 KiB of stack, but only for %c, %s, and for
 * %u, %ld and %llu of what is not negative. Returns the length of the result.
 */
int kb_format(char *text, size_t size, const char *format, ...)
	__attribute__((__format__(printf, 3, 4)));

#endif /* KB_BASE_H */
