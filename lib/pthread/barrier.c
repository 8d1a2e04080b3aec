// SPDX-License-Identifier: MIT
/*
 * The counter algorithm for threads that have no rank and never join.
 *
 * Episodes. Each arrival draws a ticket by adding one to "in". With a count of
 * n, tickets kn to kn + n - 1 are episode k, whichever threads drew them, and
 * it is over once "in" has reached kn + n. The last ticket is thus both the
 * release and the serial return. If more than n threads come at once, the later
 * tickets simply belong to later episodes. Nothing is ever reset, so a thread
 * that looks late, by any number of episodes, still finds its own over. Every
 * change of "in" is a read-modify-write: whoever reads the last ticket, or a
 * later one, acquires what all earlier arrivals released.
 *
 * Wrap. "in" has 64 bits, which last 584 years at an arrival a nanosecond. The
 * other words wrap freely, and are compared only for equality.
 *
 * Sleep.
 *
 *	waiter				last arriver
 *	make the gate odd		add to "in"
 *	fence				fence
 *	if the episode is not over:	if the gate is odd:
 *		sleep if it is unchanged	add one to it; wake all
 *
 * One of them sees the other's store. If the last arriver of an earlier episode
 * opens the gate late, it wakes waiters of this one, who make it odd again.
 *
 * Deputies work as in deputy.h. But here later episodes can pass without the
 * sleepers of this one, and a deputy two episodes on has the same channel. So a
 * waker that has fallen that far behind spares nobody.
 *
 * Destruction. A thread may destroy and unmap the barrier once its own wait has
 * returned, while others have yet to notice the release. So the last access of
 * every wait is to add two to "out", and the destroyer waits for them all. It
 * takes twice the arrivals from "out" and adds one. The word is then odd for
 * the first time, and is 1 exactly when everybody has left. Whoever makes it 1
 * wakes the destroyer, perhaps when the memory is gone. That is harmless:
 * waking a private futex reads nothing, and a later user of the address must
 * tolerate spurious wake-ups anyway.
 */
#include <limits.h>
#include <linux/futex.h>
#include <linux/time_types.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "barrier.h"
#include "crowd.h"
#include "state/deputy.h"
#include "settings.h"

#define ALL_LEFT 1
#define ALL_CHANNELS FUTEX_BITSET_MATCH_ANY
#define HAS_DEPUTIES (sizeof(pthread_barrier_t) >= sizeof(struct kb_barrier))

/* By whether the barrier is rationed. Its address also names the thread. */
static __thread struct kb_policy policies[2]
	__attribute__((__tls_model__("initial-exec")));

/* syscall() is no cancellation point. Every caller looks again afterwards. */
static kb_noinline void futex(u32 *word, int op, u32 value, u32 channels,
			      u64 deadline)
{
	struct __kernel_old_timespec timeout = {
		.tv_sec = (long)(deadline / KB_SEC),
		.tv_nsec = (long)(deadline % KB_SEC),
	};
	int saved = errno;

	syscall(SYS_futex, word, op | FUTEX_PRIVATE_FLAG, value,
		deadline == KB_FOREVER ? NULL : &timeout, NULL, channels);
	errno = saved;
}

static void wake(u32 *word, u32 channels)
{
	futex(word, FUTEX_WAKE_BITSET, INT_MAX, channels, KB_FOREVER);
}

static inline bool is_over(const struct kb_barrier *barrier, u64 end)
{
	/* Pairs with the arrivals in kb_barrier_wait(). */
	return kb_load_acquire(&barrier->in) >= end;
}

static inline bool spin(const struct kb_barrier *barrier, u64 end)
{
	/* The only waiter is the next to write: fetch the line for that. */
	bool alone = kb_barrier_count(barrier) == 2;

	for (int looks = KB_SPIN_BURST; looks; looks--) {
		kb_relax();
		if (alone)
			kb_prefetch_write(barrier);
		if (is_over(barrier, end))
			return true;
	}
	return false;
}

/* Returns whether it went to sleep. */
static bool doze(struct kb_barrier *barrier, u64 end, u32 channel, u64 deadline)
{
	u32 gate = kb_fetch_or(&barrier->gate, 1) | 1;

	/* Pairs with the fence in open_gate(). */
	kb_fence_after_rmw();
	if (is_over(barrier, end))
		return false;
	futex(&barrier->gate, FUTEX_WAIT_BITSET, gate, channel, deadline);
	return true;
}

static inline void open_gate(struct kb_barrier *barrier, u64 end)
{
	u32 gate, spare = 0;

	/* Pairs with the fence in doze(). */
	kb_fence_after_rmw();
	gate = kb_load(&barrier->gate);
	if (likely(!(gate & 1)))
		return;
	/* If this fails, the last arriver of another episode has opened it. */
	kb_cas(&barrier->gate, &gate, gate + 1);
	/* Pairs with the fence in doze() after a deputy resigns. */
	kb_fence();
	if (HAS_DEPUTIES)
		spare = kb_load_acquire(&barrier->deputies);
	/* That pairs with the deputy's bit, so we see its arrival. */
	if (is_over(barrier, end + kb_barrier_count(barrier)))
		spare = 0;
	wake(&barrier->gate, ~spare);
}

/* Report a stall if it is time to. Returns until when the waiter may sleep. */
static u64 watch(const struct kb_barrier *barrier, u64 end,
		 const struct kb_wait *wait, bool *watching)
{
	u32 count = kb_barrier_count(barrier);
	u64 waited = wait->now - wait->start, in;

	if (waited < kb_settings.stall)
		return wait->start + kb_settings.stall;
	in = kb_load(&barrier->in);
	if (in < end)
		kb_report_stall(barrier, waited, count - (end - in), count);
	*watching = false;
	return KB_FOREVER;
}

/* The @first arriver of an episode has waited longest, and reports a stall. */
static kb_noinline void wait_long(struct kb_barrier *barrier, u64 end,
				  bool first, struct kb_policy *policy,
				  struct kb_crowd *crowd)
{
	u32 channel = 1U << kb_channel_of(kb_current_cpu(),
					  end / kb_barrier_count(barrier));
	bool watching = first && kb_settings.stall, deputy = false;
	u64 deadline = KB_FOREVER;
	struct kb_wait wait;

	kb_wait_begin(&wait, policy, &crowd->notes);
	wait.rivals = kb_load(&crowd->expected);
	do {
		enum kb_outlook outlook = kb_crowd_outlook(crowd);

		if (watching)
			deadline = watch(barrier, end, &wait, &watching);
		if (HAS_DEPUTIES && outlook == KB_CROWDED &&
		    (deputy || (kb_load(&barrier->gate) & 1)))
			outlook = KB_DEPUTY;

		switch (kb_wait_next(&wait, outlook)) {
		case KB_YIELDED:
			continue;
		case KB_SLEEP:
			if (deputy)
				kb_fetch_and(&barrier->deputies, ~channel);
			if (doze(barrier, end, channel, deadline))
				deputy = false;
			break;
		case KB_SPIN:
			if (outlook == KB_DEPUTY && !deputy) {
				kb_fetch_or(&barrier->deputies, channel);
				deputy = true;
			}
			if (spin(barrier, end))
				continue;
		}
		wait.now = kb_now();
	} while (!is_over(barrier, end));

	if (deputy) {
		kb_fetch_and(&barrier->deputies, ~channel);
		wake(&barrier->gate, channel);
	}
	kb_wait_end(&wait);
}

void kb_barrier_init(struct kb_barrier *barrier, u32 kind)
{
	/* Not as a whole: it may outgrow a pthread_barrier_t. */
	barrier->in = 0;
	barrier->gate = 0;
	barrier->kind = kind;
	barrier->out = 0;
	if (HAS_DEPUTIES)
		barrier->deputies = 0;
}

int kb_barrier_wait(struct kb_barrier *barrier)
{
	/* Releases to is_over(), and acquires the earlier arrivals. */
	u64 ticket = kb_fetch_add(&barrier->in, 1);
	bool rationed = barrier->kind & KB_BARRIER_RATIONED;
	struct kb_policy *policy = &policies[rationed];
	u32 count = kb_barrier_count(barrier);
	u32 place = ticket % count;
	u64 end = ticket - place + count;
	struct kb_crowd *crowd;

	crowd = kb_crowd_arrive(policies, (uintptr_t)barrier + end, count);
	if (unlikely(!policy->mode))
		kb_policy_init(policy, kb_settings.wait, rationed);

	if (place == count - 1)
		open_gate(barrier, end);
	else if (kb_policy_spins(policy) && !kb_crowd_is_shared(crowd) &&
		 spin(barrier, end))
		kb_policy_quick(policy);
	else
		wait_long(barrier, end, !place, policy, crowd);

	/* Releases our accesses to kb_barrier_destroy(). */
	if (unlikely(kb_fetch_add(&barrier->out, 2) + 2 == ALL_LEFT))
		wake(&barrier->out, ALL_CHANNELS);
	return place == count - 1 ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

int kb_barrier_destroy(struct kb_barrier *barrier)
{
	u64 in = kb_load(&barrier->in);
	u32 shift = ALL_LEFT - 2 * (u32)in;
	u32 out;

	if (in % kb_barrier_count(barrier))
		return EBUSY;

	/* This and the load below pair with the end of kb_barrier_wait(). */
	out = kb_fetch_add(&barrier->out, shift) + shift;
	while (out != ALL_LEFT) {
		futex(&barrier->out, FUTEX_WAIT_BITSET, out, ALL_CHANNELS,
		      KB_FOREVER);
		out = kb_load_acquire(&barrier->out);
	}
	/* glibc lets a program get away with destroying a barrier twice. */
	kb_store(&barrier->out, ALL_LEFT - shift);
	return 0;
}
