// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <unistd.h>

#include "../common/check.h"
#include "../common/task.h"
#include "group.h"
#include "named.h"

const char *own_name(void)
{
	static char name[32];

	/* The harness gives each test a process group. */
	snprintf(name, sizeof(name), "selftest-%d", getpgrp());
	return name;
}

struct kbarrier *open_named(unsigned int count,
			    const struct kbarrier_attr *attr)
{
	struct kbarrier *group;

	CHECK_EQ(0, kbarrier_open(own_name(), count, attr, &group));
	return group;
}

int open_error(unsigned int count, const struct kbarrier_attr *attr)
{
	struct kbarrier *group = POISON;
	int ret = kbarrier_open(own_name(), count, attr, &group);

	CHECK(group == POISON);
	return ret;
}

void check_same(struct kbarrier *a, struct kbarrier *b, bool same)
{
	struct kbarrier_member *me = join(a, 0), *other;
	int ret = kbarrier_join(b, 0, &other);

	CHECK_EQ(same ? -EBUSY : 0, ret);
	if (!ret)
		kbarrier_leave(other);
	kbarrier_leave(me);
}

pid_t start_helper(struct kbarrier *group)
{
	pid_t pid = kbt_fork();

	if (!pid)
		kbt_linger();
	kbarrier_close(group);
	return pid;
}

bool own_shm(const char *options)
{
	return !unshare(CLONE_NEWNS) &&
	       !mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) &&
	       !mount("none", "/dev/shm", "tmpfs", 0, options);
}
