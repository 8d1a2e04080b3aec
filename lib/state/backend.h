/* SPDX-License-Identifier: MIT */
/* What the rest of the library needs from the module, or from futexes. */
#ifndef KB_BACKEND_H
#define KB_BACKEND_H

#include "member.h"

enum kb_event {
	KB_CREATED,  /* without a name, so only this process has the group */
	KB_FORKING,  /* a child is about to have it too */
	KB_FORKED,   /* this is a child, with a copy of the parent's handle */
	KB_EXPORTED, /* any process may get it, and use any release */
	KB_CLOSING,
};

/**
 * struct kb_backend - the operations that differ between back ends
 * @id: an enum kbarrier_backend
 * @describe: fill in the shape and id of the group behind @fd
 * @join: claim a slot, and set me->rank and me->state
 * @leave: stop watching a member whose slot is given up
 * @sleep: until woken or @deadline, if *@gate is @expected and no alert is
 *	news to the member. May return early. Fails only if it always would.
 * @wake: all that sleep on @gate, but for the channels in the mask @spare
 * @wake_all: all that sleep or poll, after an alert
 * @hand_off: give the CPU to @rank and return true, if it is queued there. NULL
 *	where that cannot be done.
 * @track: say whether the member's sched word is wanted; NULL like @hand_off
 * @find_deaths: report those that nobody else will, if it is time to or if @now
 *	is KB_FOREVER. NULL where the kernel reports them.
 * @poll_open: return a descriptor that follows kbarrier_poll_ready()
 * @poll_start: the member now has it. This and the rest may be NULL.
 * @poll_reset: kbarrier_poll_ready() may have become false, or true anew
 * @poll_stop: the descriptor is about to be closed
 * @event: something has happened to the handle
 * @main_thread_ends: in the process of a process member, which lives on
 * @disown: in a forked child, let go of what the parent's member has here
 */
struct kb_backend {
	u32 id;
	int (*describe)(struct kbarrier *group, int fd);
	int (*join)(struct kbarrier_member *me, u32 rank);
	void (*leave)(struct kbarrier_member *me);
	int (*sleep)(struct kbarrier_member *me, u32 *gate, u32 expected,
		     u32 channel, u64 deadline);
	void (*wake)(struct kbarrier *group, u32 *gate, u32 spare);
	void (*wake_all)(struct kbarrier *group);
	bool (*hand_off)(struct kbarrier_member *me, u32 rank);
	void (*track)(struct kbarrier_member *me, bool wanted);
	void (*find_deaths)(struct kbarrier *group, u64 now);
	int (*poll_open)(struct kbarrier_member *me);
	void (*poll_start)(struct kbarrier_member *me);
	void (*poll_reset)(struct kbarrier_member *me);
	void (*poll_stop)(struct kbarrier_member *me);
	void (*event)(struct kbarrier *group, enum kb_event event);
	void (*main_thread_ends)(struct kbarrier_member *me);
	void (*disown)(struct kbarrier_member *me);
};

static inline void kb_tell_backend(struct kbarrier *group, enum kb_event event)
{
	if (group->backend->event)
		group->backend->event(group, event);
}

static inline void kb_find_deaths(struct kbarrier *group, u64 now)
{
	if (group->backend->find_deaths)
		group->backend->find_deaths(group, now);
}

#endif /* KB_BACKEND_H */
