// SPDX-License-Identifier: MIT
/* Reading the small files of sysfs and /proc. */
#include <ctype.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli.h"

int cli_read(int dir, const char *path, char *text, size_t size)
{
	int fd = openat(dir, path, O_RDONLY | O_CLOEXEC);
	int length;

	*text = '\0';
	if (fd < 0)
		return kb_errno(fd);
	length = kb_errno(read(fd, text, size - 1));
	close(fd);
	if (length <= 0)
		return length;
	text[length - (text[length - 1] == '\n')] = '\0';
	return 0;
}

int cli_read_number(int dir, const char *path, u64 *number)
{
	char text[24], *end;
	int err = cli_read(dir, path, text, sizeof(text));

	*number = strtoull(text, &end, 10);
	if (err)
		return err;
	return end == text || *end ? -EINVAL : 0;
}

const char *cli_next_number(DIR *stream)
{
	const struct dirent *entry;

	if (!stream)
		return NULL;
	while ((entry = readdir(stream)))
		if (isdigit((unsigned char)*entry->d_name))
			return entry->d_name;
	closedir(stream);
	return NULL;
}

static bool each_fd_of(const char *pid, cli_fd_fn visit, void *arg)
{
	DIR *stream = opendir(cli_format("/proc/%s/fd", pid));
	const char *fd;

	while ((fd = cli_next_number(stream))) {
		char target[64] = "";

		if (readlinkat(dirfd(stream), fd, target, sizeof(target) - 1) >
			    0 &&
		    visit(pid, dirfd(stream), fd, target, arg)) {
			closedir(stream);
			return true;
		}
	}
	return false;
}

void cli_each_fd(cli_fd_fn visit, void *arg)
{
	DIR *stream = opendir("/proc");
	const char *pid;

	while ((pid = cli_next_number(stream))) {
		if (each_fd_of(pid, visit, arg)) {
			closedir(stream);
			return;
		}
	}
}
