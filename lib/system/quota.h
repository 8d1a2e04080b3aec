/* SPDX-License-Identifier: MIT */
/*
 * The cgroup CPU quota. Under one, time spent spinning is taken from the
 * program's work even though the CPU looks free.
 */
#ifndef KB_QUOTA_H
#define KB_QUOTA_H

#include "atomic.h"
#include "base.h"

/* The process's quota in thousandths of a CPU, or 0 for none. */
u32 kb_cpu_quota(void);
/* The same, with stand-ins for /proc/self/cgroup and /sys/fs/cgroup. */
u32 kb_quota_of(const char *cgroups, const char *mount);

/* The fewest threads that are too many to spin, or 0 until that is read. */
extern u32 kb_quota_limit kb_hidden;
u32 kb_quota_read_limit(void);

/*
 * Whether @count threads that spin would run into the quota. That is read at
 * the first call, and again once kb_quota_expire() has found the reading old.
 * Neither allocates, changes errno or is a cancellation point.
 */
static inline bool kb_is_rationed(u32 count)
{
	u32 limit = kb_load(&kb_quota_limit);

	return count >= (likely(limit) ? limit : kb_quota_read_limit());
}

/* For those who have read the clock anyway. */
void kb_quota_expire(u64 now);

#endif /* KB_QUOTA_H */
