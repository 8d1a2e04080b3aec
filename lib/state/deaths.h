/* SPDX-License-Identifier: MIT */
/* The deaths that a group survives. */
#ifndef KB_DEATHS_H
#define KB_DEATHS_H

#include "member.h"

/* Announce every dead member, and free its rank. */
void kb_deaths_announce(struct kbarrier *group);
/* The number of the latest announcement. */
u16 kb_deaths_latest(const struct kbarrier *group);
/* If there is one after number *@told, step to it and make it the culprit. */
bool kb_deaths_next(struct kbarrier_member *me, u16 *told);

#endif /* KB_DEATHS_H */
