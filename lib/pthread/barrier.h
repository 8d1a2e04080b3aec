/* SPDX-License-Identifier: MIT */
/* What the drop-in keeps in a pthread_barrier_t. barrier.c has the protocol. */
#ifndef KB_PTHREAD_BARRIER_H
#define KB_PTHREAD_BARRIER_H

#include "system/base.h"

/* In @kind. glibc has 0 or 128 in that word, for private or shared. */
#define KB_BARRIER_OURS (1U << 31)
#define KB_BARRIER_RATIONED (1U << 30)
#define KB_BARRIER_COUNT (KB_BARRIER_RATIONED - 1)

/**
 * struct kb_barrier - a barrier between any threads of one process
 * @in: how many have ever arrived
 * @gate: what sleepers sleep on; odd if there may be any
 * @kind: the count and the bits above; constant
 * @out: twice the number that have left, modulo 2^32
 * @deputies: a bit for each channel that has one, where there is room for this
 */
struct __attribute__((__may_alias__)) kb_barrier {
	u64 in;
	u32 gate;
	u32 kind;
	u32 out;
	u32 deputies;
};

static inline u32 kb_barrier_count(const struct kb_barrier *barrier)
{
	return barrier->kind & KB_BARRIER_COUNT;
}

void kb_barrier_init(struct kb_barrier *barrier, u32 kind);
/* These return what the POSIX functions do, and leave errno alone. */
int kb_barrier_wait(struct kb_barrier *barrier);
int kb_barrier_destroy(struct kb_barrier *barrier);

#endif /* KB_PTHREAD_BARRIER_H */
