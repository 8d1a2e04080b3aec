/* SPDX-License-Identifier: MIT */
#ifndef KB_NAMES_H
#define KB_NAMES_H

#include "state/group.h"

/* Followed by the effective user id. */
#define KB_NAMES_DIRECTORY "/dev/shm/kbarrier-"

/* Let go of the name of a group whose mapping and descriptor are gone. */
void kb_name_release(struct kbarrier *group);

#endif /* KB_NAMES_H */
