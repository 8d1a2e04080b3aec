/* SPDX-License-Identifier: MIT */
/* What the rest of the library needs from the module, or from futexes. */
#ifndef KB_BACKEND_H
#define KB_BACKEND_H

#include <sys/stat.h>

#include "member.h"

/**
 * struct kb_backend - the operations that differ between back ends
 * @id: an enum kbarrier_backend
 * @describe: fill in the shape and id of the group behind group->fd
 * @join: claim a slot, and set me->rank and me->state
 * @leave: stop watching a member whose slot is given up
 * @sleep: until woken or @deadline, if *@gate is @expected and no alert is
 *	news to the member. May return early. Fails only if it always would.
 * @wake: all that sleep on @gate, but for the channels in the mask @spare
 * @wake_all: all that sleep or poll, after an alert
 * @hand_off: give the CPU to @rank and return true, if it is queued there. NULL
 *	where that cannot be done.
 * @patrol: report the deaths that nobody else will, if it is time to or if @now
 *	is KB_FOREVER. NULL where the kernel reports them.
 * @poll_open: return a descriptor that follows kbarrier_poll_ready()
 * @poll_reset: kbarrier_poll_ready() may have become false; may be NULL
 * @poll_stop: the descriptor is about to be closed; may be NULL
 */
struct kb_backend {
	u32 id;
	int (*describe)(struct kbarrier *group);
	int (*join)(struct kbarrier_member *me, u32 rank);
	void (*leave)(struct kbarrier_member *me);
	int (*sleep)(struct kbarrier_member *me, u32 *gate, u32 expected,
		     u32 channel, u64 deadline);
	void (*wake)(struct kbarrier *group, u32 *gate, u32 spare);
	void (*wake_all)(struct kbarrier *group);
	bool (*hand_off)(struct kbarrier_member *me, u32 rank);
	void (*patrol)(struct kbarrier *group, u64 now);
	int (*poll_open)(struct kbarrier_member *me);
	void (*poll_reset)(struct kbarrier_member *me);
	void (*poll_stop)(struct kbarrier_member *me);
};

extern const struct kb_backend kb_kernel_backend;
extern const struct kb_backend kb_futex_backend;

static inline void kb_patrol(struct kbarrier *group, u64 now)
{
	if (group->backend->patrol)
		group->backend->patrol(group, now);
}

/* Identifies the namespace that a link in /proc refers to; 0 without /proc. */
static inline u32 kb_namespace(const char *link)
{
	struct stat st;

	return stat(link, &st) ? 0 : st.st_ino;
}

/* What sleep() returns, given what its system call did. */
static inline int kb_sleep_result(long ret)
{
	int err = kb_errno(ret);

	return err == -EAGAIN || err == -EINTR || err == -ETIMEDOUT ? 0 : err;
}

/* All but the last two return a descriptor. @name is padded with NULs. */
int kb_kernel_device(void);
int kb_kernel_create(int device, const struct kbarrier_shape *shape,
		     const char *name);
int kb_kernel_open(int device, const char *name);
int kb_futex_create(const struct kbarrier_shape *shape);
int kb_futex_format(int fd, const struct kbarrier_shape *shape,
		    const char *name);
int kb_kernel_unlink(struct kbarrier *group);

#endif /* KB_BACKEND_H */
