/* SPDX-License-Identifier: MIT */
/* An episode, for the calls that are made of several. */
#ifndef KB_EPISODE_H
#define KB_EPISODE_H

#include "state/member.h"

/* Why the caller cannot take the member through an episode, or 0. */
static inline int kb_refusal(const struct kbarrier_member *me)
{
	if (unlikely(!me))
		return -EINVAL;
	return kb_is_foreign(me) ? -EPERM : me->error;
}

/* As kbarrier_timedwait(), but calling the member's progress function. */
int kb_episode_wait(struct kbarrier_member *me, u64 deadline);

#endif /* KB_EPISODE_H */
