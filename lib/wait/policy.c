// SPDX-License-Identifier: MIT
/*
 * Adaptive waiting.
 *
 * Spinning is best while those awaited are running, yielding while they need
 * this CPU, and sleeping is never much worse than either until they are quick.
 * So a waiter spins or yields as its outlook suggests, for as long as that has
 * lately paid, and then sleeps. It always gets there: a yield does not reach a
 * real-time thread of lower priority, and nothing reaches a stopped one.
 */
#include "policy.h"
#include "system/args.h"
#include "system/atomic.h"
#include "system/process.h"

/* Some ten times a sleep and a wake, which then cost little beside the wait. */
#define SPIN_MAX (200 * KB_USEC)
/* Under a quota, spinning may cost about as much as sleeping and no more. */
#define SPIN_RATIONED (4 * KB_USEC)
/* On a shared CPU, give way this often in case somebody has just moved in. */
#define SPIN_SHARED (16 * KB_USEC)
/* Each miss leaves a quarter of the spinning, and this many leave none. */
#define MISSES_MAX 9

/* A wait gives way this often. If that fails, ever more waits do not try. */
#define YIELDS_MAX 16
#define BACKOFF_MAX 255
/*
 * Among many on a CPU, either one yield lets all the others run, or the
 * scheduler does not take turns and more would only go round the arrived.
 */
#define MANY 8
#define YIELDS_AMONG_MANY 2
/*
 * Two threads that yield to each other can stay on one CPU for long while
 * another is idle. The scheduler looks for an idle CPU when it wakes a thread.
 */
#define PART_EVERY (1 * KB_MSEC)

/*
 * A yield this slow gave a whole time slice to an outsider, or to a thread with
 * so much work that sleeping would have cost nothing in comparison. The
 * shortest usual slice is 700 us, on one CPU.
 */
#define SLOW_YIELD (600 * KB_USEC)
#define SLOW_YIELD_PER_RIVAL (10 * KB_USEC)
/* One slow yield in so many is chance, or just an outsider's fair share. */
#define QUICK_PER_SLOW 256
/* More lead to a ban, which grows if another is needed soon after it. */
#define BAN_MIN (1 * KB_MSEC)
#define BAN_MAX (256 * KB_MSEC)
#define BAN_GROWTH 16
#define BAN_PROBATION (16 * KB_MSEC)

/* Asking for a thread's priority takes a system call. */
#define URGENCY_LASTS (100 * KB_MSEC)

const char *kb_wait_name(unsigned int mode)
{
	static const char *const names[] = {
		[KBARRIER_WAIT_ADAPTIVE] = "adaptive",
		[KBARRIER_WAIT_SPIN] = "spin",
		[KBARRIER_WAIT_SLEEP] = "sleep",
	};

	return mode < ARRAY_SIZE(names) ? names[mode] : NULL;
}

int kb_wait_resolve(u32 mode)
{
	return kb_resolve_name(mode, "KBARRIER_WAIT", kb_wait_name,
			       KBARRIER_WAIT_ADAPTIVE);
}

void kb_wait_begin(struct kb_wait *wait, u32 mode, bool rationed,
		   struct kb_history *history, struct kb_notes *notes)
{
	u64 now = kb_now();

	/* One by one: gcc would clear it with a string instruction, slowly. */
	wait->mode = mode;
	wait->spin_max = rationed ? SPIN_RATIONED : SPIN_MAX;
	wait->history = history;
	wait->notes = notes;
	wait->start = now;
	wait->now = now;
	wait->spin_from = now;
	wait->yielded = now;
	wait->yields = 0;
	wait->hand_off = NULL;
	wait->in_vain = false;
}

/* Unsigned, so that a time from a damaged page or another clock is no ban. */
static bool is_banned(const struct kb_wait *wait, const struct kb_ban *ban)
{
	return kb_load(&ban->until) - wait->now <= BAN_MAX;
}

static bool may_hand_off(const struct kb_wait *wait)
{
	return wait->hand_off && !is_banned(wait, &wait->notes->hand_off);
}

/* We have the CPU back: if that was slow, a first ban would have @length. */
static void resume(struct kb_wait *wait, struct kb_ban *ban, u64 length)
{
	u64 slow = SLOW_YIELD + wait->rivals * SLOW_YIELD_PER_RIVAL;
	u64 before = wait->now, quick = kb_load(&ban->quick);

	wait->now = kb_now();
	wait->yielded = wait->now;
	if (wait->now - before <= slow) {
		kb_store(&ban->quick, quick + 1);
		return;
	}

	/* Of all who sat out the same time slice, only the first judges it. */
	if (kb_load(&ban->until) - before <= BAN_MAX + wait->now - before)
		return;
	if (quick >= QUICK_PER_SLOW)
		length = 0;
	else if (before - kb_load(&ban->until) < BAN_PROBATION)
		length = kb_max(kb_load(&ban->length) * BAN_GROWTH, length);
	length = kb_min(length, BAN_MAX);
	kb_store(&ban->quick, 0);
	kb_store(&ban->length, length);
	kb_store(&ban->until, wait->now + length);
}

static void gave_way(struct kb_wait *wait)
{
	wait->yields++;
	wait->spin_from = wait->now;
}

void kb_wait_yielded(struct kb_wait *wait, enum kb_outlook outlook)
{
	resume(wait, &wait->notes->yield, BAN_MIN);
	if (outlook == KB_HERE)
		gave_way(wait);
}

static enum kb_move give_way(struct kb_wait *wait)
{
	bool banned = is_banned(wait, &wait->notes->yield);
	/* Finding whom to hand off to costs more than a yield that works. */
	bool directed = (banned || wait->yields) && may_hand_off(wait);
	u32 most = wait->rivals > MANY ? YIELDS_AMONG_MANY : YIELDS_MAX;

	if ((banned && !directed) || wait->rivals > KB_TOO_MANY)
		return KB_SLEEP;
	if (wait->history->abstain || wait->yields >= most) {
		wait->in_vain = true;
		return KB_SLEEP;
	}

	if (wait->rivals <= 2 &&
	    wait->now - wait->history->parted > PART_EVERY) {
		wait->history->parted = wait->now;
		return KB_SLEEP;
	}

	if (!directed || !wait->hand_off(wait->arg))
		return banned ? KB_SLEEP : KB_YIELD;
	/* A scheduler that does not follow hand-offs never will. */
	resume(wait, &wait->notes->hand_off, BAN_MAX);
	gave_way(wait);
	return KB_HANDED_OFF;
}

enum kb_move kb_wait_next(struct kb_wait *wait, enum kb_outlook outlook)
{
	u32 spin = wait->spin_max >> 2 * wait->history->misses;

	if (wait->mode != KBARRIER_WAIT_ADAPTIVE)
		return wait->mode == KBARRIER_WAIT_SPIN ? KB_SPIN : KB_SLEEP;

	if (outlook == KB_HERE)
		return give_way(wait);
	if (outlook == KB_STALLED || wait->now - wait->spin_from >= spin)
		return KB_SLEEP;
	if (outlook == KB_ELSEWHERE)
		return KB_SPIN;
	/* Hold the CPU only if its other threads will get it cheaply. */
	if (is_banned(wait, &wait->notes->yield))
		return outlook == KB_DEPUTY || may_hand_off(wait) ? KB_SPIN :
								    KB_SLEEP;
	return wait->now - wait->yielded < SPIN_SHARED ? KB_SPIN : KB_YIELD;
}

bool kb_wait_is_ordinary(struct kb_wait *wait)
{
	struct kb_history *history = wait->history;

	if (wait->now - history->asked > URGENCY_LASTS) {
		history->asked = wait->now;
		history->ordinary = kb_urgency() == KB_ORDINARY;
	}
	return history->ordinary;
}

void kb_wait_end(struct kb_wait *wait)
{
	struct kb_history *history = wait->history;

	if (wait->now - wait->spin_from < wait->spin_max)
		kb_spinning_paid(history);
	else if (history->misses < MISSES_MAX)
		history->misses++;

	if (!wait->in_vain) {
		if (wait->yields)
			history->backoff = 0;
	} else if (history->abstain) {
		history->abstain--;
	} else {
		history->abstain = history->backoff;
		history->backoff = kb_min(history->backoff * 4 + 3,
					  BACKOFF_MAX);
	}
}
