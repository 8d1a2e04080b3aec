// SPDX-License-Identifier: MIT
/*
 * The program may close a group's descriptor and reuse its number, even for
 * another group. Checking the number first would cost system calls at every
 * sleep and wake. So each request names its group, and the module says whether
 * it got there. To any other file it is an unknown ioctl. If it did not get
 * there, the mapping gives us a new descriptor.
 *
 * group->kernel_fd holds the number in its low half, and in its high half how
 * many the handle has had, since a new one may get the number of the old. It is
 * 0 with a module of release 1.0, which offers none of this.
 */
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "kernel_fd.h"
#include "system/syscall.h"

#define GENERATION (1ULL << 32)
/* Less than any negative errno. */
#define ASTRAY (-4096)

static int number_of(u64 word)
{
	return (int)(u32)word;
}

static int checked(const struct kbarrier *group, int fd, u32 request,
		   void *args)
{
	struct kbarrier_checked_args outer = {
		.id = group->id,
		.args = (uintptr_t)args,
		.request = request,
	};
	int ret = kb_syscall(SYS_ioctl, fd, KBARRIER_IOC_CHECKED, (long)&outer,
			     0, 0, 0);

	return outer.reached ? ret : ASTRAY;
}

static bool reaches(const struct kbarrier *group, int fd)
{
	return checked(group, fd, 0, NULL) != ASTRAY;
}

/* The program's own descriptors for a group are open for writing. */
static bool looks_replaced(const struct kbarrier *group, int fd)
{
	struct stat st;

	return !fstat(fd, &st) && st.st_dev == group->fd.device &&
	       st.st_ino == group->fd.inode &&
	       (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY;
}

static bool ioctls_are_refused(void)
{
	return !syscall(SYS_ioctl, -1, KBARRIER_IOC_CHECKED, NULL) ||
	       errno != EBADF;
}

/* Put a new descriptor in the place of @lost, unless another thread has. */
static int replace(struct kbarrier *group, u64 lost)
{
	/* Unlike msync() and close(), syscall() is no cancellation point. */
	int ret = kb_errno(syscall(SYS_msync, group->head,
				   (size_t)group->shape.page_size, MS_SYNC));
	int fd = ret - 1;

	if (ret == -EMFILE || ret == -ENFILE || ret == -ENOMEM)
		return ret;
	/* A sandbox may refuse that call. */
	if (ret <= 0)
		return -EBADF;
	if (!reaches(group, fd)) {
		/* The program has closed it already, or ioctls are refused. */
		if (!ioctls_are_refused())
			return 0;
		syscall(SYS_close, fd);
		return -EBADF;
	}
	if (!kb_cas(&group->kernel_fd, &lost,
		    (lost & -GENERATION) + GENERATION + (u32)fd) &&
	    number_of(lost) != fd)
		syscall(SYS_close, fd);
	return 0;
}

static int unchecked(struct kbarrier *group, u32 request, void *args)
{
	bool often = request == KBARRIER_IOC_SLEEP ||
		     request == KBARRIER_IOC_WAKE ||
		     request == KBARRIER_IOC_HAND_OFF;
	int fd = often ? kb_load(&group->fd.number) : kb_fd_get(&group->fd);
	int ret = kb_errno(syscall(SYS_ioctl, fd, request, args));

	if (often && ret < 0 && ret != -EAGAIN && ret != -ETIMEDOUT &&
	    kb_fd_get(&group->fd) < 0)
		return -EBADF;
	return ret;
}

void kb_kernel_adopt(struct kbarrier *group, int fd)
{
	group->kernel_fd = reaches(group, fd) ? GENERATION + (u32)fd : 0;
}

static kb_noinline int persist(struct kbarrier *group, u32 request, void *args)
{
	for (;;) {
		u64 word = kb_load(&group->kernel_fd);
		int ret;

		if (!word)
			return unchecked(group, request, args);
		ret = checked(group, number_of(word), request, args);
		if (ret != ASTRAY)
			return ret;
		/* These are only hints, and not worth waking everybody. */
		if (request == KBARRIER_IOC_HAND_OFF ||
		    request == KBARRIER_IOC_TRACK)
			return -EBADF;
		ret = replace(group, word);
		if (ret)
			return ret;
	}
}

int kb_kernel_request(struct kbarrier *group, u32 request, void *args)
{
	u64 word = kb_load(&group->kernel_fd);
	int ret = word ? checked(group, number_of(word), request, args) :
			 ASTRAY;

	return likely(ret != ASTRAY) ? ret : persist(group, request, args);
}

void kb_kernel_close(struct kbarrier *group)
{
	int fd = number_of(group->kernel_fd);

	if (group->kernel_fd >= 2 * GENERATION && looks_replaced(group, fd) &&
	    reaches(group, fd))
		syscall(SYS_close, fd);
}
