// SPDX-License-Identifier: MIT
/*
 * Noticing deaths without the module.
 *
 * The kernel marks a member's life words (life.c) as its owner begins to end,
 * and wakes a member that watches them (watch.c). That one looks at all members
 * here, and reports the dead. Those who spin or test look from time to time.
 *
 * A member without life words has to be probed instead, periodically: is the
 * lock behind its ticket (ticket.c) still there, and is its thread? That is all
 * that library 1.0 knows, so every member has a lock if it can get one.
 *
 * A thread that ends through the C library reports that itself.
 */
#include <sys/syscall.h>
#include <unistd.h>

#include "futex.h"
#include "state/health.h"
#include "system/process.h"

#define LOOK_GAP_MS 1
#define PROBE_GAP_MS 20
#define GAP_MAX_MS 5000
/* In a large group, look and probe for this share of the time at most. */
#define LARGE 256
#define DUTY 16

enum fate {
	ALIVE,
	DEAD,
	UNKNOWN,
};

/* Whether the slot's process and thread ids are those of its state @word. */
static bool is_signed(const struct kbarrier_slot *slot, u32 word)
{
	/* Pairs with sign(). */
	return kb_load_acquire(&slot->identity) == kb_ticket_of(word);
}

/* A main thread that bypasses the C library can end before its process. */
static bool outlives_main_thread(const struct kbarrier_slot *slot, u32 word)
{
	return kb_ticket_has_lock(kb_ticket_of(word)) &&
	       is_signed(slot, word) &&
	       kb_load(&slot->pid_ns) == kb_namespace(KB_PID_NAMESPACE) &&
	       kb_has_other_thread((pid_t)kb_load(&slot->pid));
}

/* What the life words say of the member that gave its slot the state @word. */
static enum fate fate_of(struct kbarrier *group, u32 rank, u32 word)
{
	struct kbarrier_slot *slot = &group->slots[rank];
	/* Pairs with kb_life_begin(). */
	u32 life = kb_load_acquire(&slot->life);
	const u32 *first = kb_life_word(group, rank, 0);

	if (!first || !life || kb_ticket_of(life) != kb_ticket_of(word))
		return UNKNOWN;
	if (kb_load(kb_life_word(group, rank, 1)) & KB_ROBUST_DIED)
		return DEAD;
	if (!(kb_load(first) & KB_ROBUST_DIED))
		return ALIVE;
	if (life != kb_restate(word, KBARRIER_LIFE_PROCESS) ||
	    !outlives_main_thread(slot, word))
		return DEAD;
	if (kb_cas(&slot->life, &life, 0))
		kb_watch_review(group);
	return UNKNOWN;
}

static bool thread_is_gone(const struct kbarrier *group,
			   const struct kbarrier_slot *slot, u32 word)
{
	u32 pid_ns = kb_load(&group->futex.pid_ns);

	/* Without /proc, the namespaces can only be assumed to be the same. */
	if (!is_signed(slot, word) || kb_load(&slot->pid_ns) != pid_ns ||
	    (!pid_ns &&
	     kb_ticket_of(kb_load(&slot->life)) == kb_ticket_of(word)))
		return false;
	return syscall(SYS_tgkill, kb_load(&slot->pid), kb_load(&slot->tid),
		       0) &&
	       errno == ESRCH;
}

/* Whether it is the caller's turn at what is done every @gap milliseconds. */
static bool take_turn(u32 *next, u64 now, u32 gap)
{
	u32 due = kb_load(next), ms = now / KB_MSEC;

	/* Unsigned, so that a time long past or from another clock is due. */
	return now == KB_FOREVER ||
	       (due - ms - 1 >= GAP_MAX_MS && kb_cas(next, &due, ms + gap));
}

/* The turn that began at @now is over. */
static void end_turn(const struct kbarrier *group, u32 *next, u64 now, u32 gap)
{
	u64 rest;

	if (now == KB_FOREVER || group->shape.count <= LARGE)
		return;
	rest = kb_min((kb_now() - now) * DUTY / KB_MSEC, GAP_MAX_MS);
	if (rest > gap)
		kb_store(next, now / KB_MSEC + rest);
}

/* Until that is done to the end, since a reporter may die too. */
static void report(struct kbarrier *group, u32 rank, u32 word)
{
	u32 *life = &group->slots[rank].life, old = kb_load(life);
	u32 reported = kb_restate(word, KBARRIER_LIFE_REPORTED);

	if (old == reported)
		return;
	kb_report_death(group, rank, word);
	if (kb_load(&group->slots[rank].state) ==
	    kb_restate(word, KBARRIER_SLOT_DEAD))
		kb_cas(life, &old, reported);
}

/* Returns the most that any member needs. With @probe, it finds out. */
static enum kb_need look(struct kbarrier *group, bool probe)
{
	const struct kbarrier_head *head = group->head;
	int fd = probe ? kb_fd_get(&group->fd) : -1;
	bool vacant = kb_is_dynamic(group), unknown = false;

	for (u32 rank = 0; rank < group->shape.count; rank++) {
		const struct kbarrier_slot *slot = &group->slots[rank];
		u32 word = kb_load(&slot->state);
		u32 state = word & KBARRIER_SLOT_MASK;
		enum fate fate;

		vacant |= state == KBARRIER_SLOT_FREE;
		if (state == KBARRIER_SLOT_FREE ||
		    (state == KBARRIER_SLOT_LEFT && !kb_is_dynamic(group)))
			continue;
		fate = state == KBARRIER_SLOT_DEAD ? DEAD :
						     fate_of(group, rank, word);
		if (fate == UNKNOWN && probe &&
		    (kb_ticket_lock_is_gone(fd, kb_ticket_of(word)) ||
		     thread_is_gone(group, slot, word)))
			fate = DEAD;
		unknown |= fate == UNKNOWN;
		/* If it has left meanwhile, its slot no longer holds @word. */
		if (fate == DEAD)
			report(group, rank, word);
		if (fate == ALIVE && kb_load(&head->header.cause))
			return KB_NEED_NOTHING;
	}
	if (unknown)
		return KB_NEED_PROBES;
	return vacant && !kb_load(&head->control.closed) ? KB_NEED_GLANCES :
							   KB_NEED_NOTHING;
}

static void probe(struct kbarrier *group, u64 now)
{
	u32 *next = &group->head->control.patrol;

	if (take_turn(next, now, PROBE_GAP_MS)) {
		look(group, true);
		end_turn(group, next, now, PROBE_GAP_MS);
	}
}

enum kb_need kb_liveness_look(struct kbarrier *group, u64 now)
{
	const struct kbarrier_head *head = group->head;
	enum kb_need need;
	int saved = errno;

	if (now != KB_FOREVER && kb_load(&head->header.cause)) {
		/* Whoever broke the group may have died before it told all. */
		if (!kb_load(&head->control.told))
			kb_alert(group);
		return KB_NEED_NOTHING;
	}
	need = look(group, false);
	if (need == KB_NEED_PROBES)
		probe(group, now);
	errno = saved;
	return need;
}

void kb_liveness_check(struct kbarrier *group, u64 now)
{
	u32 *next = &group->head->control.look;

	if (take_turn(next, now, LOOK_GAP_MS)) {
		kb_liveness_look(group, now);
		end_turn(group, next, now, LOOK_GAP_MS);
	}
}
