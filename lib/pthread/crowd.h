/* SPDX-License-Identifier: MIT */
/*
 * Who needs which CPU, among threads that never join. Each CPU keeps a record
 * of the arrivals made on it, at any barrier of the process, and expects an
 * episode to go like the one before. Nothing is registered, so threads may end,
 * move or turn to other work at no cost but a wrong guess.
 *
 * Only threads on that CPU write a record, so it needs no read-modify-write. A
 * preemption or a migration can spoil it for an episode or two.
 */
#ifndef KB_PTHREAD_CROWD_H
#define KB_PTHREAD_CROWD_H

#include <linux/kbarrier_layout.h>

#include "system/current_cpu.h"
#include "wait/policy.h"

/* More CPUs than this share records. Untouched ones take no memory. */
#define KB_CROWDS 1024
/* After this many arrivals in a row, a thread has the CPU to itself. */
#define KB_CROWD_MEMORY 4

/**
 * struct kb_crowd - the record of one CPU
 * @thread: stands for the thread that arrived last
 * @episode: stands for the barrier and the episode that it arrived at
 * @count: that barrier's
 * @arrivals: how many have arrived at that episode here
 * @expected: how many arrived here at the episode before, or 0 if that had
 *	another count and so says nothing about this one
 * @shared: counts down from the last change of @thread
 * @notes: for the wait policy
 */
struct kb_crowd {
	const void *thread;
	uintptr_t episode;
	u32 count;
	u32 arrivals;
	u32 expected;
	u32 shared;
	struct kb_notes notes;
} __attribute__((__aligned__(KBARRIER_BLOCK)));

static inline bool kb_crowd_is_shared(const struct kb_crowd *crowd)
{
	return kb_load(&crowd->shared);
}

/* Record an arrival, and return the record of the caller's CPU. */
static inline struct kb_crowd *kb_crowd_arrive(const void *thread,
					       uintptr_t episode, u32 count)
{
	static struct kb_crowd crowds[KB_CROWDS];
	struct kb_crowd *crowd = &crowds[(u32)kb_current_cpu() % KB_CROWDS];
	u32 shared = kb_load(&crowd->shared);
	u32 arrivals = kb_load(&crowd->arrivals);

	if (kb_load(&crowd->thread) != thread) {
		kb_store(&crowd->thread, thread);
		kb_store(&crowd->shared, KB_CROWD_MEMORY);
	} else if (shared) {
		kb_store(&crowd->shared, shared - 1);
	}

	if (kb_load(&crowd->episode) != episode) {
		kb_store(&crowd->episode, episode);
		kb_store(&crowd->expected,
			 kb_load(&crowd->count) == count ? arrivals : 0);
		kb_store(&crowd->count, count);
		arrivals = 0;
	}
	kb_store(&crowd->arrivals, arrivals + 1);
	return crowd;
}

static inline enum kb_outlook kb_crowd_outlook(const struct kb_crowd *crowd)
{
	u32 expected = kb_load(&crowd->expected);

	if (!kb_crowd_is_shared(crowd))
		return KB_ELSEWHERE;
	/* Where nobody else was expected, the others use other barriers. */
	if (expected > 1 && kb_load(&crowd->arrivals) >= expected)
		return KB_CROWDED;
	return KB_HERE;
}

#endif /* KB_PTHREAD_CROWD_H */
