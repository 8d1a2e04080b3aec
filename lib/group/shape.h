/* SPDX-License-Identifier: MIT */
#ifndef KB_SHAPE_H
#define KB_SHAPE_H

#include <kbarrier.h>
#include <linux/kbarrier.h>

#include "system/topology.h"

/*
 * Decide the shape of a new group from a resolved @attr, leaving cpus and
 * page_size to the back end. Returns 0, -EINVAL or -EOPNOTSUPP.
 */
int kb_shape_choose(u32 count, const struct kbarrier_attr *attr,
		    const struct kb_topology *topology,
		    struct kbarrier_shape *shape);

/* The same for this machine, after resolving the caller's @attr. */
int kb_shape_resolve(u32 count, const struct kbarrier_attr *attr,
		     struct kbarrier_attr *resolved,
		     struct kbarrier_shape *shape);

#endif /* KB_SHAPE_H */
