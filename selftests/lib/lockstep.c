// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "../common/clock.h"
#include "../common/knobs.h"
#include "group.h"
#include "lockstep.h"

struct lockstep lockstep_join(struct kbarrier *group, int absent)
{
	struct lockstep lockstep = { group, describe(group).count, 0, NULL };

	lockstep.random = kbt_seed(lockstep.count);
	lockstep.members = calloc(lockstep.count, sizeof(void *));
	CHECK(lockstep.members);
	for (int rank = 0; rank < (int)lockstep.count; rank++)
		if (rank != absent)
			lockstep.members[rank] = join(group, rank);
	return lockstep;
}

void lockstep_leave(struct lockstep *lockstep, unsigned int rank)
{
	kbarrier_leave(lockstep->members[rank]);
	lockstep->members[rank] = NULL;
}

void lockstep_finish(struct lockstep *lockstep)
{
	for (unsigned int rank = 0; rank < lockstep->count; rank++)
		lockstep_leave(lockstep, rank);
	free(lockstep->members);
	kbarrier_close(lockstep->group);
}

/* Lists its ranks but @except in a random order, and counts them. */
static unsigned int line_up(struct lockstep *lockstep, unsigned int *line,
			    int except)
{
	unsigned int length = 0;

	kbt_shuffle(&lockstep->random, line, lockstep->count);
	for (unsigned int i = 0; i < lockstep->count; i++)
		if (lockstep->members[line[i]] && (int)line[i] != except)
			line[length++] = line[i];
	return length;
}

void lockstep_stall(struct lockstep *lockstep, int late)
{
	unsigned int line[KBARRIER_MAX_COUNT];
	unsigned int length = line_up(lockstep, line, late);

	/* In later rounds, members pass on what they heard in earlier ones. */
	for (int round = 0; round < (length < 256 ? 4 : 2); round++)
		for (unsigned int i = 0; i < length; i++)
			CHECK_EQ(-ETIMEDOUT,
				 try_wait(lockstep->members[line[i]]));
}

int lockstep_pass(struct lockstep *lockstep)
{
	bool passed[KBARRIER_MAX_COUNT] = {};
	unsigned int line[KBARRIER_MAX_COUNT];
	unsigned int length = line_up(lockstep, line, -1);
	unsigned int left = length;
	uint64_t start = kbt_now();
	int serials = 0;

	while (left) {
		for (unsigned int i = 0; i < lockstep->count; i++) {
			/* Later rounds go by rank, as a ring's token does. */
			unsigned int rank = i < length ? line[i] : i;
			int ret;

			line[i] = i;
			if (!lockstep->members[rank] || passed[rank])
				continue;
			ret = try_wait(lockstep->members[rank]);
			if (ret == -ETIMEDOUT)
				continue;
			if (ret != 0 && ret != KBARRIER_SERIAL)
				FAIL("the wait of rank %u gave %d", rank, ret);
			passed[rank] = true;
			serials += ret;
			left--;
		}
		if (kbt_now() - start > KBT_HANG_SECONDS * KBT_SECOND)
			FAIL("%u of %u members are stuck", left, length);
	}
	return serials;
}

void lockstep_fail(struct lockstep *lockstep, int error)
{
	unsigned int line[KBARRIER_MAX_COUNT];
	unsigned int length = line_up(lockstep, line, -1);

	for (unsigned int i = 0; i < length; i++)
		CHECK_EQ(error, poll_wait(lockstep->members[line[i]]));
}

void lockstep_episode(struct lockstep *lockstep)
{
	unsigned int line[KBARRIER_MAX_COUNT];
	struct kbarrier_member *last;
	uint32_t next;

	CHECK(line_up(lockstep, line, -1));
	last = lockstep->members[line[0]];
	next = kbarrier_episode(last) + 1;

	lockstep_stall(lockstep, line[0]);
	CHECK_EQ(1, lockstep_pass(lockstep));
	for (unsigned int rank = 0; rank < lockstep->count; rank++)
		if (lockstep->members[rank])
			CHECK_EQ(next,
				 kbarrier_episode(lockstep->members[rank]));
}
