// SPDX-License-Identifier: MIT
/*
 * The cgroup CPU quota. Under one, time spent spinning is taken from the
 * program's work even though the CPU looks free.
 */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "atomic.h"
#include "quota.h"

#define CGROUP_V2 "/sys/fs/cgroup"
#define CGROUP_V1 "/sys/fs/cgroup/cpu"

/* Read up to two numbers. What is absent, or not a number, reads as 0. */
static void read_numbers(const char *root, const char *path, const char *file,
			 long long *first, long long *second)
{
	char text[PATH_MAX + 64];
	FILE *stream;
	char *end;

	snprintf(text, sizeof(text), "%s%s/%s", root, path, file);
	stream = fopen(text, "re");
	if (!stream || !fgets(text, sizeof(text), stream))
		text[0] = '\0';
	if (stream)
		fclose(stream);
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
	FILE *stream = fopen("/proc/self/cgroup", "re");
	u64 quota = UINT32_MAX;
	char line[PATH_MAX];

	if (!stream)
		return 0;
	/* Each line is "number:controllers:path"; v2 lists no controllers. */
	while (fgets(line, sizeof(line), stream)) {
		char *path = line, *controllers;
		bool v2;

		line[strcspn(line, "\n")] = '\0';
		strsep(&path, ":");
		controllers = strsep(&path, ":");
		if (!path)
			continue;
		v2 = !*controllers;
		if (v2 || has_cpu_controller(controllers))
			quota = kb_min(quota, tightest_quota(path, v2));
	}
	fclose(stream);
	return quota == UINT32_MAX ? 0 : quota;
}

bool kb_is_rationed(u32 count)
{
	static u32 cached_quota, cached_cpus;
	static u64 expires;
	u64 now = kb_now();
	u32 quota;

	/* Pairs with the release below. Racing refreshers agree. */
	if (now >= kb_load_acquire(&expires)) {
		kb_store(&cached_quota, kb_cpu_quota());
		kb_store(&cached_cpus, sysconf(_SC_NPROCESSORS_ONLN));
		kb_store_release(&expires, now + 100 * KB_MSEC);
	}
	quota = kb_load(&cached_quota);
	return quota && quota < kb_min(count, kb_load(&cached_cpus)) * 1000;
}
