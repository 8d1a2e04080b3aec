// SPDX-License-Identifier: MIT
/*
 * A file is known by its inode. But all eventfds, and the module's files, have
 * the same one. Ours are told from the program's by their F_SETSIG value, which
 * does nothing without O_ASYNC, and from each other by the table of numbers.
 */
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "atomic.h"
#include "fd.h"

/* No program would ask for this signal when a file becomes ready. */
#define OUR_MARK SIGTRAP
#define BUCKETS 1024

static struct kb_fd *table[BUCKETS];

static void forget(int number)
{
	struct kb_fd **link = &table[number % BUCKETS], *fd;

	while ((fd = *link) && fd->number != number)
		link = &fd->next;
	if (!fd)
		return;
	kb_store(link, fd->next);
	kb_store(&fd->number, -1);
}

void kb_fd_keep(struct kb_fd *fd, int number)
{
	struct kb_fd **bucket = &table[number % BUCKETS];
	struct stat st = {};

	/* If one of ours had this number, the program has closed it. */
	forget(number);
	fstat(number, &st);
	fcntl(number, F_SETSIG, OUR_MARK);
	*fd = (struct kb_fd){ number, st.st_dev, st.st_ino, *bucket };
	/* Pairs with the copying of memory by fork(). */
	kb_store_release(bucket, fd);
}

int kb_fd_get(const struct kb_fd *fd)
{
	int number = kb_load(&fd->number), mark;
	struct stat st;

	if (number < 0 || fstat(number, &st) || st.st_dev != fd->device ||
	    st.st_ino != fd->inode)
		return -EBADF;
	mark = fcntl(number, F_GETSIG);
	return mark == OUR_MARK || mark < 0 ? number : -EBADF;
}

void kb_fd_close(struct kb_fd *fd)
{
	int number = kb_fd_get(fd);

	if (fd->number >= 0)
		forget(fd->number);
	if (number >= 0)
		close(number);
}
