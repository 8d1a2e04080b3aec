/* SPDX-License-Identifier: MIT */
/* Calls that an older C library lacks. An older kernel fails them. */
#ifndef CLI_PIDFD_H
#define CLI_PIDFD_H

#include <sys/syscall.h>
#include <unistd.h>

#ifndef SYS_pidfd_open
#define SYS_pidfd_open 434
#endif
#ifndef SYS_pidfd_getfd
#define SYS_pidfd_getfd 438
#endif

static inline int cli_pidfd_open(pid_t pid)
{
	return (int)syscall(SYS_pidfd_open, pid, 0);
}

static inline int cli_pidfd_getfd(int process, int fd)
{
	return (int)syscall(SYS_pidfd_getfd, process, fd, 0);
}

#endif /* CLI_PIDFD_H */
