/* SPDX-License-Identifier: MIT */
/*
 * The one loop that spins, yields and sleeps. A barrier first tries
 * kb_spin_first(), which is inline and ends most waits, and then describes its
 * wait to kb_wait_loop().
 */
#ifndef KB_LOOP_H
#define KB_LOOP_H

#include "sharing.h"

/* Looks at a word between two readings of the clock. */
#define KB_SPIN_BURST 32

struct kb_waiter;

/**
 * struct kb_waiter_ops - what the loop needs from a barrier
 * @is_over: whether to stop waiting. Whoever makes this true opens the gate.
 * @sleep: on the gate and @channel, until @deadline at most, if the gate is
 *	@expected. May return early. An error ends the wait.
 * @wake: those who sleep on the gate, but for the channels in the mask @spare
 * @tick: called before each move, and at the deadline
 * @judge: the outlook of a waiter that has its CPU to itself; may be NULL
 */
struct kb_waiter_ops {
	bool (*is_over)(const void *waiter);
	int (*sleep)(struct kb_waiter *waiter, u32 expected, u32 channel,
		     u64 deadline);
	void (*wake)(struct kb_waiter *waiter, u32 spare);
	void (*tick)(struct kb_waiter *waiter);
	enum kb_outlook (*judge)(struct kb_waiter *waiter);
};

/**
 * struct kb_waiter - a wait that has outlasted its first burst of spinning
 * @ops: the barrier's, which keeps this at the start of a structure of its own
 * @wait: the policy's state, from kb_wait_begin()
 * @cpu: the record that counted its arrival
 * @gate: to sleep on
 * @deputies: the word for them, which is used only with a @channel
 * @channel: from kb_channel_of(), or 0 to have nothing to do with deputies
 * @claim: as for kb_spin()
 * @relayed: those who have arrived still have signals to pass on
 * @deputy: it owes its channel's sleepers a wake; starts as false
 * @deadline: when to give up
 */
struct kb_waiter {
	const struct kb_waiter_ops *ops;
	struct kb_wait *wait;
	const struct kb_cpu *cpu;
	u32 *gate;
	u32 *deputies;
	u32 channel;
	const void *claim;
	bool relayed;
	bool deputy;
	u64 deadline;
};

/* Returns 0 once the wait is over, -ETIMEDOUT, or an error of sleeping. */
int kb_wait_loop(struct kb_waiter *waiter);

/*
 * Spin for one burst. @claim is NULL, or the line being watched if its only
 * waiter will be the next to write it. Polling for ownership then gets it in
 * one transfer, not in a read and an upgrade.
 */
static inline kb_always_inline bool kb_spin(bool (*is_over)(const void *arg),
					    const void *arg, const void *claim)
{
	for (int looks = KB_SPIN_BURST; looks; looks--) {
		kb_relax();
		if (claim)
			kb_prefetch_write(claim);
		if (is_over(arg))
			return true;
	}
	return false;
}

/* Most waits on a CPU of one's own end before a clock could be read. */
static inline kb_always_inline bool kb_spin_first(
	u32 mode, struct kb_history *history, const struct kb_cpu *cpu,
	bool (*is_over)(const void *arg), const void *arg, const void *claim)
{
	if (mode == KBARRIER_WAIT_SLEEP || kb_cpu_is_shared(cpu) ||
	    !kb_spin(is_over, arg, claim))
		return false;
	kb_spinning_paid(history);
	return true;
}

#endif /* KB_LOOP_H */
