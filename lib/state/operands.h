/* SPDX-License-Identifier: MIT */
#ifndef KB_REDUCE_H
#define KB_REDUCE_H

#include "group.h"

/* Fold the operands of a dynamic group's episode. Safe to do again. */
void kb_reduce_roster(struct kbarrier *group, u32 episode);

#endif /* KB_REDUCE_H */
