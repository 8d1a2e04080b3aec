// SPDX-License-Identifier: MIT
/* kbarrier run: a program, with its pthread barriers replaced by ours. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "group/attr.h"
#include "cli.h"

/* As in the shell. */
enum {
	RUN_CANNOT_EXECUTE = 126,
	RUN_NOT_FOUND
};

static const char *policy = "", *stall;

static char *drop_in_at(const char *base, const char *dir)
{
	char path[2 * PATH_MAX];

	snprintf(path, sizeof(path), "%s%s/" CLI_DROP_IN, base, dir);
	return realpath(path, NULL);
}

/* Relative places come first, so that a build tree uses its own. */
char *cli_find_drop_in(void)
{
	static const char *const beside[] = {
		"/../lib",
		"/../lib/" CLI_MULTIARCH,
		"/../lib64",
	};
	char *self = realpath("/proc/self/exe", NULL), *found = NULL;

	if (self)
		*strrchr(self, '/') = '\0';
	for (size_t i = 0; self && !found && i < ARRAY_SIZE(beside); i++)
		found = drop_in_at(self, beside[i]);
	free(self);
	return found ? found : drop_in_at("", CLI_LIBDIR);
}

static void set(const char *variable, const char *value)
{
	if (setenv(variable, value, 1))
		cli_fail("out of memory");
}

/* At the end, since a sanitizer's runtime insists on being first. */
static void append(const char *variable, const char *item)
{
	const char *old = getenv(variable);
	char *list;

	if (!old)
		old = "";
	if (asprintf(&list, "%s%s%s", old, *old ? ":" : "", item) < 0)
		cli_fail("out of memory");
	set(variable, list);
	free(list);
}

static void preload(char *path)
{
	if (strchr(path, ':'))
		cli_fail(
			"the dynamic linker cannot load '%s'; move it to a path without a colon",
			cli_escape(path));
	if (!strchr(path, ' ')) {
		append("LD_PRELOAD", path);
		return;
	}
	/* A space separates the items of the one list, but not of the other. */
	*strrchr(path, '/') = '\0';
	append("LD_LIBRARY_PATH", path);
	append("LD_PRELOAD", CLI_DROP_IN);
}

static int execute(char **operands)
{
	u32 wait = cli_policy("--wait", policy);
	char *path;
	int err;

	if (wait)
		set("KBARRIER_WAIT", kb_wait_name(wait));
	if (stall) {
		cli_seconds("--stall", stall);
		set("KBARRIER_STALL", stall);
	}
	cli_check_environment();

	path = cli_find_drop_in();
	if (!path)
		cli_fail(CLI_NO_DROP_IN);
	preload(path);
	free(path);

	execvp(operands[0], operands);
	err = errno;
	cli_error("cannot run '%s': %s", cli_escape(operands[0]),
		  strerror(err));
	return err == ENOENT ? RUN_NOT_FOUND : RUN_CANNOT_EXECUTE;
}

static const struct cli_option options[] = {
	CLI_WAIT_OPTION(&policy),
	{ 's', "stall", "SECONDS", "report a barrier that waits for this long",
	  &stall },
	{},
};

const struct cli_command cli_run = {
	.name = "run",
	.summary = "run a program with its pthread barriers replaced",
	.operands = "[--] PROGRAM [ARGUMENT]...",
	.nr_operands = 1,
	.execs = true,
	.help = "Run a dynamically linked program with " CLI_DROP_IN
		" preloaded,\n"
		"which replaces its pthread barriers.\n\n"
		"The exit status is the program's, or 126 if it cannot be run, or 127 if it\n"
		"is not found.\n",
	.options = options,
	.run = execute,
};
