/* SPDX-License-Identifier: MIT */
#ifndef KB_OPERANDS_H
#define KB_OPERANDS_H

#include "member.h"

/* Add the member's operand to the reduction of its next episode. */
void kb_operand_put(struct kbarrier_member *me, u32 op,
		    union kbarrier_value value);
/* Fold the operands of a dynamic group's episode. Safe to do again. */
void kb_operands_gather(struct kbarrier *group, u32 episode);
/* The reduction of the member's last episode. Returns 0 or -EPROTO. */
int kb_operands_result(struct kbarrier_member *me, u32 op,
		       union kbarrier_value *result);

#endif /* KB_OPERANDS_H */
