/* SPDX-License-Identifier: GPL-2.0 */
/* What the tests use of glibc and musl lacks. */
#ifndef SELFTESTS_LIBC_H
#define SELFTESTS_LIBC_H

#include <sys/syscall.h>
#include <unistd.h>

#ifndef __GLIBC__
/* For TEMP_FAILURE_RETRY(). */
#include "system/base.h"

#define W_EXITCODE(status, signal) ((status) << 8 | (signal))
#define W_STOPCODE(signal) ((signal) << 8 | 0x7f)
#endif

/* In bytes. musl keeps no count, so there it is all private writable pages. */
size_t kbt_heap_used(void);

#endif /* SELFTESTS_LIBC_H */
