// SPDX-License-Identifier: MIT
/*
 * Noticing deaths without the module.
 *
 * Before it claims a slot, a member draws a ticket and locks the byte of the
 * group's file that has that number. The lock belongs to an open file that only
 * its process has, so the kernel drops it when the process exits or execs, and
 * it means the same in every PID namespace. Members that wait long take turns
 * to look for slots whose lock has gone.
 *
 * A thread that ends in a living process reports that itself, from a
 * destructor. One that bypasses the C library is found by its thread id, which
 * also serves where /proc is missing and there can be no lock.
 *
 * Robust futexes would do all this, but they keep list pointers beside the lock
 * word, where any member could overwrite them.
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "futex.h"
#include "state/health.h"

/* In a ticket: no lock stands behind it. */
#define UNLOCKED (1U << (31 - KBARRIER_SLOT_TICKET_SHIFT))

#define CHECK_GAP_MS 20
#define CHECK_GAP_MAX_MS 5000

static struct flock ticket_lock(u32 ticket, short type)
{
	return (struct flock){ .l_type = type, .l_start = ticket, .l_len = 1 };
}

/* Unlike dup(), this makes a new open file. */
static int open_life_fd(struct kbarrier *group)
{
	char path[48];

	if (group->life_fd >= 0)
		return 0;
	kb_store(&group->pid_ns, kb_namespace("/proc/thread-self/ns/pid"));
	snprintf(path, sizeof(path), "/proc/thread-self/fd/%d",
		 group->fd.number);
	group->life_fd = open(path, O_RDWR | O_CLOEXEC);
	if (group->life_fd < 0 && errno != ENOENT && errno != EACCES)
		return kb_errno(-1);
	return 0;
}

static int draw_ticket(struct kbarrier *group)
{
	struct flock lock;
	u32 ticket;
	int err = open_life_fd(group);

	if (err)
		return err;
	/* Never 0: that byte belongs to the holders of the name. */
	ticket = kb_fetch_add(&group->head->control.tickets, 1);
	ticket = ticket % (UNLOCKED - 1) + 1;
	if (group->life_fd < 0)
		return (int)(ticket | UNLOCKED);
	lock = ticket_lock(ticket, F_RDLCK);
	return fcntl(group->life_fd, F_OFD_SETLK, &lock) ? -ENOMEM :
							   (int)ticket;
}

void kb_liveness_leave(struct kbarrier_member *me)
{
	struct flock lock = ticket_lock(kb_ticket_of(me->state), F_UNLCK);

	if (me->group->life_fd >= 0)
		fcntl(me->group->life_fd, F_OFD_SETLK, &lock);
}

static bool claim(struct kbarrier_member *me, u32 rank)
{
	struct kbarrier_slot *slot = &me->group->slots[rank];
	u32 state = kb_load(&slot->state);

	if ((state & KBARRIER_SLOT_MASK) != KBARRIER_SLOT_FREE ||
	    !kb_cas(&slot->state, &state, me->state))
		return false;

	me->rank = rank;
	kb_store(&slot->pid, getpid());
	/* The first thread's id lasts as long as the process. */
	kb_store(&slot->tid, me->thread ? gettid() : getpid());
	kb_store(&slot->pid_ns, me->group->pid_ns);
	/* Pairs with thread_is_gone(). */
	kb_store_release(&slot->identity, kb_ticket_of(me->state));
	return true;
}

/* Needs the registry lock. */
int kb_liveness_join(struct kbarrier_member *me, u32 rank)
{
	bool any = rank == KBARRIER_RANK_ANY;
	u32 end = any ? me->count : rank + 1;
	int ticket = draw_ticket(me->group);

	if (ticket < 0)
		return ticket;
	/* A child of clone() has not been through the fork handlers. */
	if (getpid() != me->group->creator)
		kb_group_share(me->group);
	me->state = (u32)ticket << KBARRIER_SLOT_TICKET_SHIFT |
		    KBARRIER_SLOT_JOINED;
	for (rank = any ? 0 : rank; rank < end; rank++)
		if (claim(me, rank))
			return 0;
	kb_liveness_leave(me);
	return -EBUSY;
}

static bool process_is_gone(const struct kbarrier *group, u32 ticket)
{
	struct flock probe = ticket_lock(ticket, F_WRLCK);

	return !(ticket & UNLOCKED) &&
	       !fcntl(group->fd.number, F_OFD_GETLK, &probe) &&
	       probe.l_type == F_UNLCK;
}

static bool thread_is_gone(const struct kbarrier *group,
			   const struct kbarrier_slot *slot, u32 ticket)
{
	/* Pairs with claim(). */
	return kb_load_acquire(&slot->identity) == ticket &&
	       kb_load(&slot->pid_ns) == kb_load(&group->pid_ns) &&
	       tgkill((pid_t)kb_load(&slot->pid), (pid_t)kb_load(&slot->tid),
		      0) &&
	       errno == ESRCH;
}

static void check_slot(struct kbarrier *group, u32 rank)
{
	const struct kbarrier_slot *slot = &group->slots[rank];
	u32 word = kb_load(&slot->state), state = word & KBARRIER_SLOT_MASK;

	if (state == KBARRIER_SLOT_FREE ||
	    (state == KBARRIER_SLOT_LEFT && !kb_is_dynamic(group)))
		return;
	/* If the member has left meanwhile, its slot no longer holds @word. */
	if (state == KBARRIER_SLOT_DEAD ||
	    process_is_gone(group, kb_ticket_of(word)) ||
	    thread_is_gone(group, slot, kb_ticket_of(word)))
		kb_report_death(group, rank, word);
}

void kb_liveness_check(struct kbarrier *group, u64 now)
{
	const struct kbarrier_header *header = &group->head->header;
	u32 *next = &group->head->control.patrol;
	u32 due = kb_load(next), ms = now / KB_MSEC;
	u64 took;

	/* Unsigned, so that a time long past or from another clock is due. */
	if (now != KB_FOREVER && (due - ms <= CHECK_GAP_MAX_MS ||
				  !kb_cas(next, &due, ms + CHECK_GAP_MS)))
		return;

	/* Whoever broke the group may have died before it told anybody. */
	if (kb_load(&header->cause) && !kb_load(&header->verdict))
		kb_alert(group);
	for (u32 rank = 0; rank < group->shape.count; rank++) {
		if (kb_load(&header->cause))
			return;
		check_slot(group, rank);
	}
	if (now == KB_FOREVER)
		return;

	/* With thousands of processes, check for half of the time at most. */
	took = (kb_now() - now) / KB_MSEC;
	if (took > CHECK_GAP_MS / 2 && group->shape.count > 256)
		kb_store(next, ms + kb_min(2 * took, CHECK_GAP_MAX_MS));
}
