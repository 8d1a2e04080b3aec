// SPDX-License-Identifier: MIT
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "quota.h"

#define CGROUP_V2 "/sys/fs/cgroup"
#define CGROUP_V1 "/sys/fs/cgroup/cpu"
#define READING_LASTS (100 * KB_MSEC)

u32 kb_quota_limit;
static u64 expires;

/* Not stdio, which allocates. A file that cannot be read is empty. */
static void read_text(const char *path, char *text, size_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t length = fd < 0 ? 0 : read(fd, text, size - 1);

	text[length < 0 ? 0 : length] = '\0';
	if (fd >= 0)
		close(fd);
}

/* Read up to two numbers. What is absent, or not a number, reads as 0. */
static void read_numbers(const char *root, const char *path, const char *file,
			 long long *first, long long *second)
{
	char text[PATH_MAX], *end;

	snprintf(text, sizeof(text), "%s%s/%s", root, path, file);
	read_text(text, text, sizeof(text));
	*first = strtoll(text, &end, 10);
	if (second)
		*second = strtoll(end, NULL, 10);
}

/* The tightest quota from the cgroup at @path up to the root. */
static u64 tightest_quota(char *path, bool v2)
{
	u64 tightest = UINT32_MAX;

	for (;;) {
		char *slash = strrchr(path, '/');
		long long quota, period;

		if (v2) {
			read_numbers(CGROUP_V2, path, "cpu.max", &quota,
				     &period);
		} else {
			read_numbers(CGROUP_V1, path, "cpu.cfs_quota_us",
				     &quota, NULL);
			read_numbers(CGROUP_V1, path, "cpu.cfs_period_us",
				     &period, NULL);
		}
		if (quota > 0 && period > 0)
			tightest = kb_min(tightest, quota * 1000 / period);
		if (!slash)
			return tightest;
		*slash = '\0';
	}
}

static bool has_cpu_controller(char *list)
{
	const char *name;

	while ((name = strsep(&list, ",")))
		if (!strcmp(name, "cpu"))
			return true;
	return false;
}

u32 kb_cpu_quota(void)
{
	char text[PATH_MAX], *lines = text, *path;
	u64 quota = UINT32_MAX;

	read_text("/proc/self/cgroup", text, sizeof(text));
	/* Each line is "number:controllers:path"; v2 lists no controllers. */
	while ((path = strsep(&lines, "\n"))) {
		char *controllers;
		bool v2;

		strsep(&path, ":");
		controllers = strsep(&path, ":");
		if (!path)
			continue;
		v2 = !*controllers;
		if (v2 || has_cpu_controller(controllers))
			quota = kb_min(quota, tightest_quota(path, v2));
	}
	return quota == UINT32_MAX ? 0 : quota;
}

u32 kb_quota_read_limit(void)
{
	int saved = errno, state;
	u32 quota, limit = UINT32_MAX;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	quota = kb_cpu_quota();
	if (quota && quota / 1000 < (u32)sysconf(_SC_NPROCESSORS_ONLN))
		limit = quota / 1000 + 1;
	kb_store(&expires, kb_now() + READING_LASTS);
	kb_store(&kb_quota_limit, limit);
	pthread_setcancelstate(state, NULL);
	errno = saved;
	return limit;
}

void kb_quota_expire(u64 now)
{
	if (kb_load(&kb_quota_limit) && now >= kb_load(&expires))
		kb_store(&kb_quota_limit, 0);
}
