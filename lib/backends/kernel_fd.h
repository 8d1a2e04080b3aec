/* SPDX-License-Identifier: MIT */
/* Reaching the module, whatever the program does to our descriptors. */
#ifndef KB_KERNEL_FD_H
#define KB_KERNEL_FD_H

#include "state/group.h"

/* Make requests through @fd, which is to become group->fd. Needs group->id. */
void kb_kernel_adopt(struct kbarrier *group, int fd);

/*
 * Returns what the ioctl does, or else why there is no descriptor for it. With
 * -EMFILE, -ENFILE or -ENOMEM, a request to wake or leave has still been met.
 * Takes no lock, and is safe in a signal handler.
 */
int kb_kernel_request(struct kbarrier *group, u32 request, void *args);

/* Close the descriptor that has replaced group->fd, if there is one. */
void kb_kernel_close(struct kbarrier *group);

#endif /* KB_KERNEL_FD_H */
