/* SPDX-License-Identifier: GPL-2.0 */
/* What programs do to themselves. Those that return false could not here. */
#ifndef SELFTESTS_CONFINE_H
#define SELFTESTS_CONFINE_H

#include <stdbool.h>
#include <sys/types.h>

/* Whether this kernel, or emulator, has robust futexes and futex_waitv(). */
bool deaths_wake_sleepers(void);

/* From now on these fail in the calling thread and in all that it starts. */
bool refuse_robust_futexes(void);
bool refuse_waitv(void);

/* Changes the root to an empty directory, so that there is no /proc. */
bool lose_files(void);
/* Closes all but the standard descriptors, and opens @count in their place. */
void lose_descriptors(unsigned int count);
/* Those are still open, and nothing has been written to them or read. */
void check_own_descriptors(unsigned int count);

/* As kbt_fork(), but with no fork handlers and unknown to the C library. */
pid_t raw_fork(void);
/* Whether @fn returns true in a child. */
bool works_in_child(bool (*fn)(void));

#endif /* SELFTESTS_CONFINE_H */
