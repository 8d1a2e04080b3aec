/* SPDX-License-Identifier: MIT */
/* Dynamic groups: the roll call, and the deaths that a group outlives. */
#ifndef KB_ROSTER_H
#define KB_ROSTER_H

#include "state/member.h"

/* One more than the highest rank that has ever been joined. */
static inline u32 kb_roster_ranks(const struct kbarrier *group)
{
	return kb_min(kb_load(&group->head->control.ranks), group->shape.count);
}

void kb_roster_leave(struct kbarrier_member *me);
/* Undo what a dead member left half-done. False if that breaks the group. */
bool kb_roster_recover(struct kbarrier *group, u32 rank, u32 state);

/* Announce every dead member, and free its rank. */
void kb_roster_reap(struct kbarrier *group);
/* The number of the latest announcement. */
u16 kb_obituary_latest(const struct kbarrier *group);
/* If there is one after number *@told, step to it and make it the culprit. */
bool kb_obituary_next(struct kbarrier_member *me, u16 *told);

#endif /* KB_ROSTER_H */
