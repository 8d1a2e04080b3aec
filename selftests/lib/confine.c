// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/check.h"
#include "../common/task.h"
#include "confine.h"
#include "system/futex.h"

#define NR_FUTEX_WAITV 449
#define FIRST_OWN_FD 3
#define MAX_FD 1024

bool deaths_wake_sleepers(void)
{
	size_t size;
	void *head;

	return !syscall(SYS_get_robust_list, 0, &head, &size) &&
	       kb_futex_can_wait_any();
}

static bool refuse(unsigned int call)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
			 offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { ARRAY_SIZE(code), code };

	/* An emulator may lack the call, and filters too. */
	if (syscall(call, 0, 0, 0, 0, 0) && errno == ENOSYS)
		return true;
	return !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) &&
	       !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
}

bool refuse_robust_futexes(void)
{
	return refuse(SYS_get_robust_list);
}

bool refuse_waitv(void)
{
	return refuse(NR_FUTEX_WAITV);
}

bool lose_files(void)
{
	char path[] = "/tmp/kbarrier-root-XXXXXX";

	CHECK(mkdtemp(path) && !chdir(path) && !rmdir(path));
	return !chroot(".") || (!unshare(CLONE_NEWUSER) && !chroot("."));
}

void lose_descriptors(unsigned int count)
{
	for (int fd = FIRST_OWN_FD; fd < MAX_FD; fd++)
		close(fd);
	for (unsigned int i = 0; i < count; i++) {
		CHECK_EQ(FIRST_OWN_FD + i, memfd_create("own", 0));
		CHECK_EQ(8, pwrite(FIRST_OWN_FD + i, "12345678", 8, 0));
	}
}

void check_own_descriptors(unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		CHECK_EQ(0, lseek(FIRST_OWN_FD + i, 0, SEEK_CUR));
}

pid_t raw_fork(void)
{
	pid_t pid;

	kbt_mark_test();
	pid = syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
	CHECK(pid >= 0);
	if (!pid)
		prctl(PR_SET_PDEATHSIG, SIGKILL);
	return pid;
}

bool works_in_child(bool (*fn)(void))
{
	pid_t pid = kbt_fork();
	int status;

	if (!pid)
		_exit(!fn());
	CHECK_EQ(pid, waitpid(pid, &status, 0));
	return !status;
}
