/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Members of one group that the calling thread moves in turn, with waits that
 * never block. Who arrives when is then the test's choice, not the scheduler's.
 */
#ifndef SELFTESTS_LOCKSTEP_H
#define SELFTESTS_LOCKSTEP_H

#include <kbarrier.h>

struct lockstep {
	struct kbarrier *group;
	unsigned int count;
	uint64_t random;
	/* By rank. NULL for a rank that is not among them. */
	struct kbarrier_member **members;
};

/* Takes over @group and joins all its ranks, except @absent unless it is -1. */
struct lockstep lockstep_join(struct kbarrier *group, int absent);
/* Those that are left leave, and the group is closed. */
void lockstep_finish(struct lockstep *lockstep);
void lockstep_leave(struct lockstep *lockstep, unsigned int rank);

/* All but @late arrive, in a random order. Nobody may pass. */
void lockstep_stall(struct lockstep *lockstep, int late);
/* All arrive, unless they have, and pass. Returns how many were serial. */
int lockstep_pass(struct lockstep *lockstep);
/* Every member's wait must give @error. */
void lockstep_fail(struct lockstep *lockstep, int error);

/* An episode in which a random member is last: it must hold back the rest. */
void lockstep_episode(struct lockstep *lockstep);

#endif /* SELFTESTS_LOCKSTEP_H */
