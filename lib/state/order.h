/* SPDX-License-Identifier: MIT */
/* What a group orders, told to a program's ThreadSanitizer. */
#ifndef KB_ORDER_H
#define KB_ORDER_H

#include "member.h"
#include "system/tsan.h"

/* The key that orders a failure after its cause. The others are episodes'. */
#define KB_ORDER_FAILURE 4

void *kb_order_key(const struct kbarrier *group, u32 index) kb_hidden;

/*
 * With one key, a slow member would acquire what a quick one has written for
 * the next episode, and their race would go unseen. A leaver can be two ahead.
 */
static inline u32 kb_order_of(u64 episode)
{
	return episode % KB_ORDER_FAILURE;
}

/* Call it before the write that lets others go on. */
static inline void kb_order_release(const struct kbarrier *group, u32 index)
{
	if (kb_tsan_listens())
		__tsan_release(kb_order_key(group, index));
}

static inline void kb_order_acquire(const struct kbarrier *group, u32 index)
{
	if (kb_tsan_listens())
		__tsan_acquire(kb_order_key(group, index));
}

/* The member is about to leave or die. The next episode passes, or fails. */
static inline void kb_order_end(const struct kbarrier_member *me)
{
	kb_order_release(me->group, kb_order_of(me->episode + 1));
	kb_order_release(me->group, KB_ORDER_FAILURE);
}

#endif /* KB_ORDER_H */
