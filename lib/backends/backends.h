/* SPDX-License-Identifier: MIT */
/* The two back ends, and how each makes a group. */
#ifndef KB_BACKENDS_H
#define KB_BACKENDS_H

#include <sys/stat.h>

#include "state/backend.h"

extern const struct kb_backend kb_kernel_backend;
extern const struct kb_backend kb_futex_backend;

/* All but the last two return a descriptor. @name is padded with NULs. */
int kb_kernel_device(void);
int kb_kernel_create(int device, const struct kbarrier_shape *shape,
		     const char *name);
int kb_kernel_open(int device, const char *name);
int kb_futex_create(const struct kbarrier_shape *shape);
int kb_futex_format(int fd, const struct kbarrier_shape *shape,
		    const char *name);
int kb_kernel_unlink(struct kbarrier *group);

#define KB_PID_NAMESPACE "/proc/thread-self/ns/pid"

/* Identifies the namespace that a link in /proc refers to; 0 without /proc. */
static inline u32 kb_namespace(const char *link)
{
	struct stat st;

	return stat(link, &st) ? 0 : st.st_ino;
}

/* What sleep() returns, given what its system call did. */
static inline int kb_sleep_result(int err)
{
	return err == -EAGAIN || err == -EINTR || err == -ETIMEDOUT ? 0 : err;
}

#endif /* KB_BACKENDS_H */
