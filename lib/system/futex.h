/* SPDX-License-Identifier: MIT */
/* futex(2). These leave errno alone, and are no cancellation points. */
#ifndef KB_SYSTEM_FUTEX_H
#define KB_SYSTEM_FUTEX_H

#include <limits.h>

#include "syscall.h"

/* Old headers lack some of these, and musl's have none of the kernel's. */
#define KB_FUTEX_WAKE 1
#define KB_FUTEX_WAIT_BITSET 9
#define KB_FUTEX_WAKE_BITSET 10

/* Private futexes spare the kernel a look at the page tables. */
enum kb_futex_scope {
	KB_FUTEX_SHARED = 0,
	KB_FUTEX_PRIVATE = 128,
};

static inline kb_always_inline int kb_futex(u32 *word,
					    enum kb_futex_scope scope, int op,
					    u32 value, const long *timeout,
					    u32 channels)
{
	return kb_syscall(SYS_futex, (long)word, op | scope, value,
			  (long)timeout, 0, channels);
}

/* Sleep on @channel, 0 to 31, if *@word is @expected. Returns 0 or -errno. */
static inline int kb_futex_wait(u32 *word, enum kb_futex_scope scope,
				u32 expected, u32 channel, u64 deadline)
{
	/* As SYS_futex takes it, whatever the size of time_t. */
	long timeout[] = { (long)kb_min(deadline / KB_SEC, LONG_MAX),
			   (long)(deadline % KB_SEC) };

	return kb_futex(word, scope, KB_FUTEX_WAIT_BITSET, expected,
			deadline == KB_FOREVER ? NULL : timeout, 1U << channel);
}

/* Wake all who sleep on @word, but for the channels in the mask @spare. */
static inline void kb_futex_wake(u32 *word, enum kb_futex_scope scope,
				 u32 spare)
{
	kb_futex(word, scope, KB_FUTEX_WAKE_BITSET, INT_MAX, NULL, ~spare);
}

/* Wake one who sleeps on a shared @word. Returns whether there was one. */
bool kb_futex_wake_one(u32 *word);

#define KB_FUTEX_MAX_WORDS 128

/* The kernel's struct futex_waitv. */
struct kb_futex_word {
	u64 expected;
	u64 address;
	u32 flags;
	u32 reserved;
};

struct kb_futex_word kb_futex_word(u32 *word, enum kb_futex_scope scope,
				   u32 expected);

/*
 * Sleep on all @words, on every channel, if each is as expected. Returns the
 * highest index that was woken, or -errno. Once the kernel has refused that,
 * *@blind is set and the result is -EAGAIN; with it set, only the first counts.
 */
int kb_futex_wait_any(const struct kb_futex_word *words, u32 count,
		      u64 deadline, bool *blind);
/* Whether the kernel would do that. It needs Linux 5.16. */
bool kb_futex_can_wait_any(void);

#endif /* KB_SYSTEM_FUTEX_H */
