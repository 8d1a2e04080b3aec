/* SPDX-License-Identifier: MIT */
/* From the caller's wishes to a group's shape. */
#ifndef KB_ATTR_H
#define KB_ATTR_H

#include <kbarrier.h>
#include <linux/kbarrier.h>

#include "system/args.h"
#include "wait/policy.h"

/* Check @attr, which may be NULL, and leave no enum at its default. */
int kb_attr_resolve(const struct kbarrier_attr *attr,
		    struct kbarrier_attr *resolved);

/* The KBARRIER_GROUP_* bits that all who share a group must agree on. */
#define KB_FEATURES                                           \
	(KBARRIER_GROUP_COMPLETION | KBARRIER_GROUP_DYNAMIC | \
	 KBARRIER_GROUP_SURVIVE | KBARRIER_GROUP_DATA)
u32 kb_attr_features(const struct kbarrier_attr *attr);

#endif /* KB_ATTR_H */
