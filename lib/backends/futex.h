/* SPDX-License-Identifier: MIT */
/* The parts of the futex back end. */
#ifndef KB_FUTEX_H
#define KB_FUTEX_H

#include "state/backend.h"

/* futex.c. A nap ends by @deadline, and in time for the next patrol. */
int kb_futex_nap(const struct kbarrier *group, u32 *gate, u32 expected,
		 u32 channel, u64 deadline);

/* liveness.c */
int kb_liveness_join(struct kbarrier_member *me, u32 rank);
void kb_liveness_leave(struct kbarrier_member *me);
void kb_liveness_patrol(struct kbarrier *group, u64 now);

/* watcher.c */
int kb_watcher_start(struct kbarrier_member *me);
void kb_watcher_reset(struct kbarrier_member *me);
void kb_watcher_stop(struct kbarrier_member *me);

#endif /* KB_FUTEX_H */
