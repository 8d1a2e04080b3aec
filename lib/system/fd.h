/* SPDX-License-Identifier: MIT */
/*
 * Descriptors that the library keeps between calls. The program may close one,
 * as with close_range(), and open a file of its own under the same number. So
 * each is checked before it is used or closed.
 */
#ifndef KB_FD_H
#define KB_FD_H

#include <sys/types.h>

#include "base.h"

/**
 * struct kb_fd - a descriptor, and how to know it again
 * @number: or -1 for none; use it unchecked only where that can do no harm
 * @device: of its file
 * @inode: likewise
 * @next: among those whose numbers have the same hash
 */
struct kb_fd {
	int number;
	dev_t device;
	ino_t inode;
	struct kb_fd *next;
};

/* Returns the number if it is still ours, or else -EBADF. */
int kb_fd_get(const struct kb_fd *fd);

/* The caller serializes these two. Closing none, or a lost one, is harmless. */
void kb_fd_keep(struct kb_fd *fd, int number);
void kb_fd_close(struct kb_fd *fd);

#endif /* KB_FD_H */
