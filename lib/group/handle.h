/* SPDX-License-Identifier: MIT */
#ifndef KB_HANDLE_H
#define KB_HANDLE_H

#include "state/group.h"

/* Zeroed memory that shares no cache line with anything else. */
void *kb_alloc_blocks(size_t size);

/* The rest needs the registry lock. */
extern struct kb_link *kb_handles;

/*
 * Make a handle from a resolved @attr. Consumes @fd, and passes it on if it is
 * an error.
 */
int kb_group_attach(int fd, const struct kbarrier_attr *attr,
		    struct kbarrier **group);
void kb_group_put(struct kbarrier *group);

#endif /* KB_HANDLE_H */
