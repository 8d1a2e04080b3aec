/* SPDX-License-Identifier: MIT */
/* How a group breaks, and what its members then conclude. */
#ifndef KB_HEALTH_H
#define KB_HEALTH_H

#include "member.h"

/* Make every member look at the group's health, asleep or not. */
void kb_alert(struct kbarrier *group);

/* Break the group for a KBARRIER_CAUSE_*, unless it is broken already. */
void kb_break(struct kbarrier *group, u32 cause, u32 rank);

/* The same, but a death that nobody has noticed yet still came first. */
void kb_break_unless_dead(struct kbarrier *group, u32 cause, u32 rank);

/* The member that gave its slot the state word @state has died. */
void kb_report_death(struct kbarrier *group, u32 rank, u32 state);

/* A member is leaving a group of fixed membership. */
void kb_report_departure(struct kbarrier_member *me);

/* Act on alerts, on the way to or within @episode. Returns whether broken. */
bool kb_attend(struct kbarrier_member *me, u32 episode);

/* In a broken group: whether the last episode that @me arrived at passes. */
bool kb_settle(struct kbarrier_member *me);

/* In a broken group: make the cause this member's error for good. */
int kb_fail(struct kbarrier_member *me);

static inline bool kb_alerted(const struct kbarrier_member *me)
{
	return unlikely(kb_load_in_order(&me->head->header.alert) != me->calm);
}

#endif /* KB_HEALTH_H */
