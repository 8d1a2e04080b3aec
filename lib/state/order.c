// SPDX-License-Identifier: MIT
/*
 * The keys are not in a group's pages, which each handle maps at an address of
 * its own. They go by the number that the kernel gave the group, and it gives
 * those in sequence. Groups that share keys may hide a race, but invent none.
 */
#include "order.h"

#define GROUPS 4093

void *kb_order_key(const struct kbarrier *group, u32 index)
{
	/* Never touched, so they take no memory. */
	static char keys[GROUPS][KB_ORDER_FAILURE + 1];

	return &keys[(group->id ?: group->fd.inode) % GROUPS][index];
}
