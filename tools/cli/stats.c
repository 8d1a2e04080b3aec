// SPDX-License-Identifier: MIT
/* kbarrier stats: the module's totals and limits. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "cli.h"

static const char *const names[] = {
	"groups_active", "groups_created", "sleeps", "wakes", "timeouts",
};

static const char *json;

/* These need the device, which the totals do not. */
static void show_limits(void)
{
	struct cli_limit limits[CLI_NR_LIMITS];

	if (cli_limits(limits))
		return;
	for (struct cli_limit *l = limits; l < limits + CLI_NR_LIMITS; l++) {
		if (json) {
			json_number(l->name, l->quota.used);
			json_number(l->parameter, l->quota.limit);
		} else {
			printf("%-15s %llu of %llu (%s)\n", l->name,
			       l->quota.used, l->quota.limit, l->parameter);
		}
	}
}

static int run(char **operands)
{
	u64 values[ARRAY_SIZE(names)];

	(void)operands;
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		const char *path = cli_format(CLI_SYSFS "/stats/%s", names[i]);
		int err = cli_read_number(AT_FDCWD, path, &values[i]);

		if (err == -ENOENT)
			cli_fail("%s (the futex back end keeps no totals)",
				 cli_explain(-ENODEV));
		if (err)
			cli_fail("cannot read %s: %s", path, strerror(-err));
	}

	if (json)
		json_open(NULL, '{');
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (json)
			json_number(names[i], values[i]);
		else
			printf("%-15s %llu\n", names[i], values[i]);
	}
	show_limits();
	if (json)
		json_close('}');
	return CLI_OK;
}

static const struct cli_option options[] = {
	CLI_JSON_OPTION(&json),
	{},
};

const struct cli_command cli_stats = {
	.name = "stats",
	.summary = "show the module's totals and limits",
	.help = "Show the module's totals for all users since it was loaded,\n"
		"and how much of each of its limits is in use.\n",
	.options = options,
	.run = run,
};
