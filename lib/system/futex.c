// SPDX-License-Identifier: MIT
#include <limits.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "futex.h"

/* Old headers lack some of these, and musl's have none of the kernel's. */
#define OP_WAKE 1
#define OP_WAIT_BITSET 9
#define OP_WAKE_BITSET 10
#define FLAG_PRIVATE 128
#define FLAG_32_BITS 2
#ifndef SYS_futex_waitv
/* The same everywhere but on Alpha, MIPS and x32, whose numbers are higher. */
#define SYS_futex_waitv (SYS_futex < 256 ? 449 : -1)
#endif

/* As SYS_futex takes it, whatever the size of time_t. */
struct old_timespec {
	long tv_sec;
	long tv_nsec;
};

static int futex(u32 *word, enum kb_futex_scope scope, int op, u32 value,
		 const struct old_timespec *timeout, u32 channels)
{
	int saved = errno, ret;

	if (scope == KB_FUTEX_PRIVATE)
		op |= FLAG_PRIVATE;
	ret = kb_errno(
		syscall(SYS_futex, word, op, value, timeout, NULL, channels));
	errno = saved;
	return ret;
}

int kb_futex_wait(u32 *word, enum kb_futex_scope scope, u32 expected,
		  u32 channel, u64 deadline)
{
	struct old_timespec timeout = {
		.tv_sec = (long)kb_min(deadline / KB_SEC, LONG_MAX),
		.tv_nsec = (long)(deadline % KB_SEC),
	};

	return futex(word, scope, OP_WAIT_BITSET, expected,
		     deadline == KB_FOREVER ? NULL : &timeout, 1U << channel);
}

void kb_futex_wake(u32 *word, enum kb_futex_scope scope, u32 spare)
{
	futex(word, scope, OP_WAKE_BITSET, INT_MAX, NULL, ~spare);
}

bool kb_futex_wake_one(u32 *word)
{
	return futex(word, KB_FUTEX_SHARED, OP_WAKE, 1, NULL, 0) > 0;
}

struct kb_futex_word kb_futex_word(u32 *word, enum kb_futex_scope scope,
				   u32 expected)
{
	return (struct kb_futex_word){
		.expected = expected,
		.address = (uintptr_t)word,
		.flags = FLAG_32_BITS |
			 (scope == KB_FUTEX_PRIVATE ? FLAG_PRIVATE : 0),
	};
}

static int waitv(const struct kb_futex_word *words, u32 count, u64 deadline)
{
	u64 timeout[] = { deadline / KB_SEC, deadline % KB_SEC };
	int saved = errno, ret;

	ret = kb_errno(syscall(SYS_futex_waitv, words, count, 0,
			       deadline == KB_FOREVER ? NULL : timeout,
			       CLOCK_MONOTONIC));
	errno = saved;
	return ret;
}

int kb_futex_wait_any(const struct kb_futex_word *words, u32 count,
		      u64 deadline, bool *blind)
{
	int ret;

	if (*blind)
		return kb_futex_wait((u32 *)(uintptr_t)words->address,
				     words->flags & FLAG_PRIVATE ?
					     KB_FUTEX_PRIVATE :
					     KB_FUTEX_SHARED,
				     words->expected, 0, deadline);
	ret = waitv(words, count, deadline);
	if (ret >= 0 || ret == -EAGAIN || ret == -EINTR || ret == -ETIMEDOUT)
		return ret;
	*blind = true;
	return -EAGAIN;
}

bool kb_futex_can_wait_any(void)
{
	u32 word = 0;
	struct kb_futex_word other = kb_futex_word(&word, KB_FUTEX_PRIVATE, 1);

	return waitv(&other, 1, KB_AT_ONCE) == -EAGAIN;
}
