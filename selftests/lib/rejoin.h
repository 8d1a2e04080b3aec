/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The checker for dynamic groups. Members join, pass a few episodes and leave,
 * over and over. None may be released while a member that belongs to the
 * episode has yet to arrive, and each episode has one serial member.
 */
#ifndef SELFTESTS_REJOIN_H
#define SELFTESTS_REJOIN_H

#include <stdbool.h>

#include <kbarrier.h>

#define REJOIN_MAX_COUNT 8

struct rejoin;

struct rejoin *rejoin_start(unsigned int count,
			    const struct kbarrier_attr *attr, bool completes);
/* Comes and goes as @rank until rejoin_stop(). Suits workers_start(). */
void rejoin_member(unsigned int rank, void *rejoin);
/* Kills the process that is coming and going as @rank. */
void rejoin_kill(struct rejoin *rejoin, unsigned int rank, int pid);
/* How many episodes have passed. */
unsigned int rejoin_episodes(struct rejoin *rejoin);
void rejoin_stop(struct rejoin *rejoin);
/* Once all members have stopped: makes the last checks, and frees @rejoin. */
void rejoin_finish(struct rejoin *rejoin);

#endif /* SELFTESTS_REJOIN_H */
