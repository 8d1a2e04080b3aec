/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Assertions for any thread or child process of a test. The harness's own jump
 * back into the test's first thread, so only that thread may use them.
 */
#ifndef SELFTESTS_CHECK_H
#define SELFTESTS_CHECK_H

#include "libc.h"

/* Prints a TAP diagnostic, and aborts the caller and the test it is part of. */
void kbt_fail(const char *file, int line, const char *fmt, ...)
	__attribute__((noreturn, format(printf, 3, 4)));

/* Says what the test is trying now. kbt_fail() repeats it. */
void kbt_context(const char *fmt, ...) __attribute__((format(printf, 1, 2)));

/* Called before a fork: the first process to call it is the test. */
void kbt_mark_test(void);

#define FAIL(...) kbt_fail(__FILE__, __LINE__, __VA_ARGS__)

#define CHECK(cond) ((cond) ? (void)0 : FAIL("expected %s", #cond))

static inline void kbt_check_eq(const char *file, int line, const char *text,
				long long expected, long long seen)
{
	if (expected != seen)
		kbt_fail(file, line, "expected %s, but %lld != %lld", text,
			 expected, seen);
}

#define CHECK_EQ(expected, seen) \
	kbt_check_eq(__FILE__, __LINE__, #expected " == " #seen, expected, seen)

#endif /* SELFTESTS_CHECK_H */
