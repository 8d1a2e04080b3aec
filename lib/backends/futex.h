/* SPDX-License-Identifier: MIT */
/* The parts of the futex back end. */
#ifndef KB_FUTEX_H
#define KB_FUTEX_H

#include "backends.h"
#include "system/futex.h"

/* Nothing wakes a sleeper when a member dies, so it looks this often. */
#define KB_NAP (50 * KB_MSEC)

static inline enum kb_futex_scope kb_futex_scope(const struct kbarrier *group)
{
	return kb_load(&group->head->control.alone) ? KB_FUTEX_PRIVATE :
						      KB_FUTEX_SHARED;
}

/* Sleep until @deadline at most, and wake in time to look for deaths. */
static inline int kb_futex_nap(const struct kbarrier *group, u32 *gate,
			       u32 expected, u32 channel, u64 deadline)
{
	return kb_sleep_result(
		kb_futex_wait(gate, kb_futex_scope(group), expected, channel,
			      kb_min(deadline, kb_now() + KB_NAP)));
}

/* liveness.c */
int kb_liveness_join(struct kbarrier_member *me, u32 rank);
void kb_liveness_leave(struct kbarrier_member *me);
void kb_liveness_check(struct kbarrier *group, u64 now);

/* watcher.c */
int kb_watcher_start(struct kbarrier_member *me);
void kb_watcher_reset(struct kbarrier_member *me);
void kb_watcher_stop(struct kbarrier_member *me);

#endif /* KB_FUTEX_H */
