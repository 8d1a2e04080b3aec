/* SPDX-License-Identifier: GPL-2.0 */
/* One set of calls over every kind of barrier. */
#ifndef SELFTESTS_PARTY_H
#define SELFTESTS_PARTY_H

#include <kbarrier.h>

/**
 * struct party - a thread's share in the barrier
 * @rank: from 0
 * @group: its handle, if the barrier is a group
 * @me: its member, likewise
 * @token: its arrival, if the barrier is light
 */
struct party {
	int rank;
	struct kbarrier *group;
	struct kbarrier_member *me;
	struct kbarrier_light_token token;
};

/*
 * @kind is an algorithm, "dynamic", "survive", "process" for members of the
 * process, "handles" for a handle each, "light" or "pthread".
 */
void barrier_make(const char *kind, int count, void (*completion)(void));
void barrier_destroy(void);

void party_join(struct party *party);
int party_wait(struct party *party);
void party_arrive(struct party *party);
/* After party_arrive(). */
void party_finish(struct party *party);
void party_abort(struct party *party);
/* From a light barrier, this drops out. */
void party_leave(struct party *party);

#endif /* SELFTESTS_PARTY_H */
