// SPDX-License-Identifier: MIT
/* Saying what went wrong, and what to do about it. */
#include <linux/kbarrier.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"
#include "group/name_dir.h"

const struct cli_command *cli_current;

static const char *program(void)
{
	return cli_current ? cli_format("kbarrier %s", cli_current->name) :
			     "kbarrier";
}

/* One write, since the members of a group tend to fail together. */
static void report(const char *format, va_list args)
{
	char message[1024];

	vsnprintf(message, sizeof(message), format, args);
	fprintf(stderr, "%s: %s\n", program(), message);
}

void cli_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(format, args);
	va_end(args);
}

void cli_fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(format, args);
	va_end(args);
	exit(CLI_FAILED);
}

void cli_usage(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(format, args);
	va_end(args);
	fprintf(stderr, "Try '%s --help'.\n", program());
	exit(CLI_USAGE);
}

static const char not_loaded[] =
	"the module is not loaded; run 'modprobe kbarrier' as root";

const char *cli_explain(int err)
{
	switch (err) {
	case -ENODEV:
		if (access(CLI_SYSFS, F_OK))
			return not_loaded;
		return "the module is loaded, but there is no " KBARRIER_DEVICE
		       "; a container must be given the device";
	case -EACCES:
		return "no permission to open " KBARRIER_DEVICE
		       "; check its mode and your groups";
	case -EDQUOT:
		return cli_explain_limit();
	case -EMFILE:
		return "too many open files; raise the limit with 'ulimit -n'";
	case -EFBIG:
		return "files are limited in size; raise that with 'ulimit -f'";
	case -EAGAIN:
		return "too many threads; raise the limit with 'ulimit -u'";
	default:
		return strerror(-err);
	}
}

const char *cli_explain_open(int err)
{
	char path[KB_NAMES_PATH_SIZE];
	int dir;

	if (err != -EACCES && err != -ENOENT && err != -EROFS && err != -ENOSPC)
		return cli_explain(err);
	dir = kb_names_find(geteuid(), true, path);
	if (dir >= 0)
		close(dir);
	/* The library looks at the directory before it opens the device. */
	if (err == -EACCES && dir >= 0)
		return cli_explain(err);
	return cli_format(
		"%s: %s; names need it to be your own directory, of mode 0700 and with room to spare",
		path, strerror(-err));
}

void *cli_alloc(size_t n, size_t size)
{
	void *p = calloc(n ? n : 1, size);

	if (!p)
		cli_fail("out of memory");
	return p;
}
