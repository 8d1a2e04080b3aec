// SPDX-License-Identifier: MIT
#include "futex.h"

#define FLAG_32_BITS 2
#ifndef SYS_futex_waitv
/* The same everywhere but on Alpha, MIPS and x32, whose numbers are higher. */
#define SYS_futex_waitv (SYS_futex < 256 ? 449 : -1)
#endif

bool kb_futex_wake_one(u32 *word)
{
	return kb_futex(word, KB_FUTEX_SHARED, KB_FUTEX_WAKE, 1, NULL, 0) > 0;
}

struct kb_futex_word kb_futex_word(u32 *word, enum kb_futex_scope scope,
				   u32 expected)
{
	return (struct kb_futex_word){
		.expected = expected,
		.address = (uintptr_t)word,
		.flags = FLAG_32_BITS | scope,
	};
}

static int waitv(const struct kb_futex_word *words, u32 count, u64 deadline)
{
	u64 timeout[] = { deadline / KB_SEC, deadline % KB_SEC };

	return kb_syscall(SYS_futex_waitv, (long)words, count, 0,
			  deadline == KB_FOREVER ? 0 : (long)timeout,
			  CLOCK_MONOTONIC, 0);
}

int kb_futex_wait_any(const struct kb_futex_word *words, u32 count,
		      u64 deadline, bool *blind)
{
	int ret;

	if (*blind)
		return kb_futex_wait((u32 *)(uintptr_t)words->address,
				     words->flags & KB_FUTEX_PRIVATE,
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
