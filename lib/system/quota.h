/* SPDX-License-Identifier: MIT */
#ifndef KB_QUOTA_H
#define KB_QUOTA_H

#include "base.h"

/* The process's cgroup CPU quota in thousandths of a CPU, or 0 for none. */
u32 kb_cpu_quota(void);

/* Whether @count threads that spin would run into that quota. */
bool kb_is_rationed(u32 count);

#endif /* KB_QUOTA_H */
