// SPDX-License-Identifier: MIT
#include <limits.h>
#include <linux/futex.h>
#include <linux/time_types.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "futex.h"

static int futex(u32 *word, enum kb_futex_scope scope, int op, u32 value,
		 const struct __kernel_old_timespec *timeout, u32 channels)
{
	int saved = errno, ret;

	if (scope == KB_FUTEX_PRIVATE)
		op |= FUTEX_PRIVATE_FLAG;
	ret = kb_errno(
		syscall(SYS_futex, word, op, value, timeout, NULL, channels));
	errno = saved;
	return ret;
}

int kb_futex_wait(u32 *word, enum kb_futex_scope scope, u32 expected,
		  u32 channel, u64 deadline)
{
	struct __kernel_old_timespec timeout = {
		.tv_sec = (long)kb_min(deadline / KB_SEC, LONG_MAX),
		.tv_nsec = (long)(deadline % KB_SEC),
	};

	return futex(word, scope, FUTEX_WAIT_BITSET, expected,
		     deadline == KB_FOREVER ? NULL : &timeout, 1U << channel);
}

void kb_futex_wake(u32 *word, enum kb_futex_scope scope, u32 spare)
{
	futex(word, scope, FUTEX_WAKE_BITSET, INT_MAX, NULL, ~spare);
}
