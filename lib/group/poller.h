/* SPDX-License-Identifier: MIT */
#ifndef KB_POLLER_H
#define KB_POLLER_H

#include "state/member.h"

/* Bring the descriptor of a member that has one into line with its episode. */
void kb_poller_update(struct kbarrier_member *me);

#endif /* KB_POLLER_H */
