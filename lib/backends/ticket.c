// SPDX-License-Identifier: MIT
/*
 * Tickets, and the locks behind them.
 *
 * Each join has a ticket, and its process holds a lock on the byte of the
 * group's file that has that number. The lock belongs to an open file that only
 * a mapping keeps, so the kernel drops it when the process exits or execs, and
 * closing descriptors does not. It means the same in every PID namespace.
 */
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "futex.h"

/* In a ticket: no lock stands behind it. */
#define UNLOCKED (1U << (31 - KBARRIER_SLOT_TICKET_SHIFT))
/*
 * A handle locks this many tickets at once and uses them in turn, since the
 * kernel searches all of a file's locks for each new one. Odd, so that the low
 * bits of tickets differ between handles.
 */
#define BLOCK 1021U

/* Never 0: that byte belongs to the holders of the name. */
static u32 reserve(struct kbarrier *group, u32 count)
{
	u32 last = kb_fetch_add(&group->head->control.tickets, count);

	return last % (UNLOCKED - BLOCK) + 1;
}

/* Unlike dup(), this makes a new open file. */
static int reopen(const struct kbarrier *group)
{
	char path[48];
	int fd = kb_fd_get(&group->fd);

	if (fd < 0)
		return fd;
	kb_format(path, sizeof(path), "/proc/thread-self/fd/%u", fd);
	return kb_errno(open(path, O_RDONLY | O_CLOEXEC));
}

/* Fails only for a shortage. Otherwise there may just be no lock. */
static int lock_block(struct kbarrier *group)
{
	struct flock lock = { .l_type = F_RDLCK, .l_len = BLOCK };
	int fd = reopen(group), err = -ENOMEM;
	void *holder;

	if (fd < 0)
		return fd == -EMFILE || fd == -ENFILE || fd == err ? fd : 0;
	lock.l_start = reserve(group, BLOCK);
	if (fcntl(fd, F_OFD_SETLK, &lock)) {
		close(fd);
		return errno == ENOLCK || errno == ENOMEM ? err : 0;
	}
	holder = mmap(NULL, 1, PROT_NONE, MAP_SHARED, fd, 0);
	close(fd);
	if (holder == MAP_FAILED)
		return err;
	group->futex.first_ticket = lock.l_start;
	group->futex.lock_holder = holder;
	return 0;
}

int kb_ticket_draw(struct kbarrier *group)
{
	int err = group->futex.lock_holder ? 0 : lock_block(group);

	if (err)
		return err;
	if (!group->futex.lock_holder)
		return (int)(reserve(group, 1) | UNLOCKED);
	return (int)(group->futex.first_ticket + group->futex.joins++ % BLOCK);
}

void kb_ticket_unlock(struct kbarrier *group)
{
	void *holder = group->futex.lock_holder;

	group->futex.lock_holder = NULL;
	if (holder)
		munmap(holder, 1);
}

bool kb_ticket_has_lock(u32 ticket)
{
	return !(ticket & UNLOCKED);
}

bool kb_ticket_lock_is_gone(int fd, u32 ticket)
{
	struct flock probe = { .l_type = F_WRLCK,
			       .l_start = ticket,
			       .l_len = 1 };

	return kb_ticket_has_lock(ticket) && !fcntl(fd, F_OFD_GETLK, &probe) &&
	       probe.l_type == F_UNLCK;
}
