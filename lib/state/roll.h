/* SPDX-License-Identifier: MIT */
/*
 * The state of a dynamic group's roll call, which algorithms/dynamic.c argues.
 * It is one word, changed by compare-and-swap:
 *
 *	63..32	episodes passed
 *	31..15	version: a newcomer raises it and rewinds the cursor, so that a
 *		call that has already passed its slot fails
 *	14	CLOSING: all have arrived, and the cursor is the serial member
 *	13	SOMEBODY has arrived; an empty group does not pass episodes
 *	12..0	cursor: the slots below it need no further look
 */
#ifndef KB_ROLL_H
#define KB_ROLL_H

#include "group.h"

#define KB_ROLL_CURSOR 0x1fffULL
/* As the cursor, with CLOSING: the serial member has died. */
#define KB_ROLL_VACANT KB_ROLL_CURSOR
#define KB_ROLL_SOMEBODY (1ULL << 13)
#define KB_ROLL_CLOSING (1ULL << 14)
#define KB_ROLL_VERSION_ONE (1ULL << 15)
#define KB_ROLL_VERSION 0xffff8000ULL
#define KB_ROLL_PASSED_ONE (1ULL << 32)

static inline u32 kb_roll_passed(u64 roll)
{
	return roll >> 32;
}

/* The same episode with a new version, and @state in the low bits. */
static inline u64 kb_roll_revise(u64 roll, u64 state)
{
	return (u64)kb_roll_passed(roll) << 32 |
	       ((roll + KB_ROLL_VERSION_ONE) & KB_ROLL_VERSION) | state;
}

/* How many more must join before the first episode can pass. */
static inline u32 kb_roll_unjoined(const struct kbarrier *group, u64 roll)
{
	/* Until that episode closes, nothing but joining raises the version. */
	u32 joins = (roll & KB_ROLL_VERSION) / KB_ROLL_VERSION_ONE, start;

	if (likely(kb_roll_passed(roll)))
		return 0;
	start = kb_load(&group->head->control.start_count);
	return start > joins ? start - joins : 0;
}

#endif /* KB_ROLL_H */
