/* SPDX-License-Identifier: MIT */
/*
 * System calls for waiting. Every return after a task switch is mispredicted,
 * and every page is cold, so these keep out of the C library where they can.
 * A test that must see them defines KB_LIBC_SYSCALLS.
 */
#ifndef KB_SYSCALL_H
#define KB_SYSCALL_H

#include <sys/syscall.h>
#include <unistd.h>

#include "base.h"

/* Returns the result or -errno, and leaves errno alone. */
static inline kb_always_inline int kb_syscall(long number, long a, long b,
					      long c, long d, long e, long f)
{
#if defined(__x86_64__) && !defined(__CHECKER__) && !defined(KB_LIBC_SYSCALLS)
	register long r10 __asm__("r10") = d;
	register long r8 __asm__("r8") = e;
	register long r9 __asm__("r9") = f;

	__asm__ volatile("syscall"
			 : "+a"(number)
			 : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
			 : "rcx", "r11", "memory");
	return (int)number;
#else
	int saved = errno, ret = kb_errno(syscall(number, a, b, c, d, e, f));

	errno = saved;
	return ret;
#endif
}

static inline kb_always_inline void kb_yield(void)
{
	kb_syscall(SYS_sched_yield, 0, 0, 0, 0, 0, 0);
}

#endif /* KB_SYSCALL_H */
