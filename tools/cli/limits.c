// SPDX-License-Identifier: MIT
/* The module's limits, and how much of each is in use. */
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "backends/backends.h"
#include "cli.h"

enum {
	GROUPS,
	MEMORY,
	TOTAL_MEMORY
};

int cli_limits(struct cli_limit limits[CLI_NR_LIMITS])
{
	struct kbarrier_usage_args usage = {};
	int device = kb_kernel_device(), err;

	if (device < 0)
		return device;
	err = kb_errno(ioctl(device, KBARRIER_IOC_USAGE, &usage));
	close(device);

	limits[GROUPS] = (struct cli_limit){ "user_groups", "max_groups",
					     "groups for this user",
					     usage.groups };
	limits[MEMORY] = (struct cli_limit){ "user_memory", "max_memory",
					     "bytes for this user",
					     usage.memory };
	limits[TOTAL_MEMORY] =
		(struct cli_limit){ "total_memory", "max_total_memory",
				    "bytes for all users", usage.total_memory };
	return err;
}

static u64 room(const struct cli_limit *limit)
{
	const struct kbarrier_quota *quota = &limit->quota;

	return quota->limit - kb_min(quota->used, quota->limit);
}

static const char *remedy(const char *use, const char *parameter)
{
	return cli_format("the module's limit is reached%s; raise %s in %s",
			  use, parameter, "/sys/module/kbarrier/parameters");
}

const char *cli_explain_limit(void)
{
	struct cli_limit limits[CLI_NR_LIMITS], *hit = &limits[GROUPS];
	int err = cli_limits(limits);

	/* A module of release 1.0 does not tell, and has only these two. */
	if (err == -ENOTTY)
		return remedy("", "max_groups or max_memory");
	if (err)
		return strerror(EDQUOT);

	/* A group counts alike against both, so it overran the tighter one. */
	if (room(hit))
		hit = room(&limits[MEMORY]) <= room(&limits[TOTAL_MEMORY]) ?
			      &limits[MEMORY] :
			      &limits[TOTAL_MEMORY];
	return remedy(cli_format(", with %llu of %llu %s in use",
				 hit->quota.used, hit->quota.limit, hit->unit),
		      hit->parameter);
}
