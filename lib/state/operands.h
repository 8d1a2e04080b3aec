/* SPDX-License-Identifier: MIT */
#ifndef KB_OPERANDS_H
#define KB_OPERANDS_H

#include "member.h"

/*
 * Beyond enum kbarrier_op. These two give the operand if all gave it, or 0; but
 * its top bit may differ, and is set if anybody set it.
 */
#define KB_ANYBODY (1ULL << 63)
#define KB_OP_BEGIN 12
#define KB_OP_GO_ON 13
/* For kb_operands_each(). All must agree on the 16 bits of @detail too. */
#define KB_OP_CARRY(detail) (14 | (u32)(detail) << 16)

/* Add the member's operand to the reduction of its next episode. */
void kb_operand_put(struct kbarrier_member *me, u32 op,
		    union kbarrier_value value);
/* Fold the operands of a dynamic group's episode. Safe to do again. */
void kb_operands_gather(struct kbarrier *group, u32 episode);
/* The reduction of the member's last episode. Returns 0 or -EPROTO. */
int kb_operands_result(struct kbarrier_member *me, u32 op,
		       union kbarrier_value *result);
/* With at most KBARRIER_NODE_FANIN members: whether all gave one for @op. */
bool kb_operands_each(struct kbarrier_member *me, u32 op,
		      union kbarrier_value *operands);
/* The member is entering the episode me->expiry. */
void kb_operands_expire(struct kbarrier_member *me);

static inline bool kb_has_contributed(const struct kbarrier_member *me)
{
	return me->operands[(me->episode + 1) & 1].episode == me->episode + 1;
}

#endif /* KB_OPERANDS_H */
