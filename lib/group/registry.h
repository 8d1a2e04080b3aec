/* SPDX-License-Identifier: MIT */
/* The process's groups and members, kept for fork() and for thread exit. */
#ifndef KB_REGISTRY_H
#define KB_REGISTRY_H

#include "state/member.h"

/*
 * Setting up and tearing down happen under one lock, which also holds off
 * thread cancellation. Waiting never takes it.
 */
int kb_registry_lock(void);
void kb_registry_unlock(void);

/* All of these need the lock. */
int kb_registry_watch_thread(void);
void kb_registry_add(struct kbarrier_member *me);
/* End a member's membership by @end, if it has one, and make it an orphan. */
void kb_registry_end(struct kbarrier_member *me,
		     void (*end)(struct kbarrier_member *me));
void kb_registry_remove(struct kbarrier_member *me);

#endif /* KB_REGISTRY_H */
