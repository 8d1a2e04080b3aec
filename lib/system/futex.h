/* SPDX-License-Identifier: MIT */
/* futex(2). These leave errno alone, and are no cancellation points. */
#ifndef KB_SYSTEM_FUTEX_H
#define KB_SYSTEM_FUTEX_H

#include "base.h"

/* Private futexes spare the kernel a look at the page tables. */
enum kb_futex_scope {
	KB_FUTEX_SHARED,
	KB_FUTEX_PRIVATE,
};

/* Sleep on @channel, 0 to 31, if *@word is @expected. Returns 0 or -errno. */
int kb_futex_wait(u32 *word, enum kb_futex_scope scope, u32 expected,
		  u32 channel, u64 deadline);

/* Wake all who sleep on @word, but for the channels in the mask @spare. */
void kb_futex_wake(u32 *word, enum kb_futex_scope scope, u32 spare);

#endif /* KB_SYSTEM_FUTEX_H */
