/* SPDX-License-Identifier: MIT */
/*
 * The wait policy: whether to spin, yield or sleep. It knows nothing of groups,
 * so that any kind of barrier can use it:
 *
 *	if (kb_policy_spins(policy) && the CPU is not shared && a burst ends it)
 *		return kb_policy_quick(policy);
 *	kb_wait_begin(&wait, policy, notes);
 *	while (not released) {
 *		switch (kb_wait_next(&wait, outlook)) {
 *		case KB_SPIN:    look up to KB_SPIN_BURST times; break;
 *		case KB_SLEEP:   sleep; break;
 *		case KB_YIELDED: continue;
 *		}
 *		wait.now = kb_now();
 *	}
 *	kb_wait_end(&wait);
 */
#ifndef KB_POLICY_H
#define KB_POLICY_H

#include <kbarrier.h>

#include "system/base.h"

/* Looks at a flag between two readings of the clock. */
#define KB_SPIN_BURST 32

/* What the waiter knows of those it waits for. */
enum kb_outlook {
	KB_ELSEWHERE, /* they have CPUs of their own, for all it knows */
	KB_CROWDED, /* CPUs are shared, but it knows of none that needs this */
	KB_DEPUTY,  /* the same, and it will wake this CPU's sleepers */
	KB_HERE,    /* one of them needs this CPU */
	KB_STALLED, /* one of them is not running, and yielding will not help */
};

enum kb_move {
	KB_SPIN,
	KB_YIELDED,
	KB_SLEEP,
};

/**
 * struct kb_policy - what one thread's waits have taught
 * @mode: an enum kbarrier_wait_policy
 * @spin: how long the next wait may spin, in nanoseconds
 * @spin_max: the most that @spin grows to
 * @abstain: how many more waits will sleep where they would have given way
 * @backoff: what @abstain becomes when giving way next fails
 * @parted: when it last slept in the hope of being woken on another CPU
 */
struct kb_policy {
	u32 mode;
	u32 spin;
	u32 spin_max;
	u32 abstain;
	u32 backoff;
	u64 parted;
};

/**
 * struct kb_ban - the record of one way of giving up the CPU
 * @until: it is banned until this time
 * @length: of the last ban
 * @quick: how often the CPU has come back quickly since it last did not
 */
struct kb_ban {
	u64 until;
	u64 length;
	u64 quick;
};

/* What all waiters on a CPU have learnt. It starts as zeros. */
struct kb_notes {
	struct kb_ban yield;
	struct kb_ban hand_off;
};

/**
 * struct kb_wait - one wait
 * @policy: the waiter's
 * @notes: its CPU's
 * @start: when the wait began
 * @now: the latest reading of the clock
 * @spin_from: when it last gave way to somebody who needed the CPU
 * @yielded: when it last yielded, for whatever reason
 * @yields: how often it has given way
 * @rivals: how many threads share the CPU, if the caller knows; starts as 0
 * @hand_off: if the caller sets it: give the CPU to one of those awaited, and
 *	return whether that was possible
 * @arg: for @hand_off
 * @in_vain: it had to sleep because giving way did not help
 */
struct kb_wait {
	struct kb_policy *policy;
	struct kb_notes *notes;
	u64 start;
	u64 now;
	u64 spin_from;
	u64 yielded;
	u32 yields;
	u32 rivals;
	bool (*hand_off)(void *arg);
	void *arg;
	bool in_vain;
};

void kb_policy_init(struct kb_policy *policy, u32 mode, bool rationed);
void kb_wait_begin(struct kb_wait *wait, struct kb_policy *policy,
		   struct kb_notes *notes);
enum kb_move kb_wait_next(struct kb_wait *wait, enum kb_outlook outlook);
void kb_wait_end(struct kb_wait *wait);

static inline bool kb_policy_spins(const struct kb_policy *policy)
{
	return policy->mode != KBARRIER_WAIT_SLEEP;
}

/* A wait ended within its first burst. */
static inline void kb_policy_quick(struct kb_policy *policy)
{
	policy->spin = policy->spin_max;
}

#endif /* KB_POLICY_H */
