// SPDX-License-Identifier: MIT
/*
 * The files behind names.
 *
 * Each name is a file in a directory that only its user can enter. On the futex
 * back end the file is the group's memory. On the kernel back end it holds only
 * the group's IPC namespace, and tells a process that cannot reach the group
 * that the name is taken.
 *
 * Holders keep a read lock on byte 0, which the kernel drops however they end.
 * A file without one is stale, and whoever finds it removes it. Looking and
 * changing happen under a lock on the directory, and a creator takes its read
 * lock last, so nobody attaches to a half-made group.
 */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "name_files.h"

/* The prefix keeps "." and ".." usable, and no name contains a DEL. */
void kb_name_file(char *file, const char *name)
{
	snprintf(file, KB_NAME_FILE_SIZE, "@%s", name);
	while ((file = strchr(file, '/')))
		*file = '\x7f';
}

int kb_names_lock(void)
{
	char path[sizeof(KB_NAMES_DIRECTORY) + 10];
	struct stat st;
	int dir, err;

	snprintf(path, sizeof(path), KB_NAMES_DIRECTORY "%u", geteuid());
	if (mkdir(path, 0700) && errno != EEXIST)
		return kb_errno(-1);
	dir = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	if (dir < 0)
		return errno == ENOTDIR ? -EACCES : kb_errno(dir);

	if (fstat(dir, &st) || st.st_uid != geteuid() || (st.st_mode & 0077))
		err = -EACCES;
	else
		err = kb_errno(TEMP_FAILURE_RETRY(flock(dir, LOCK_EX)));
	if (!err)
		return dir;
	close(dir);
	return err;
}

int kb_name_open_held(int dir, const char *file)
{
	struct flock probe = { .l_type = F_WRLCK, .l_len = 1 };
	int fd = openat(dir, file, O_RDWR | O_NOFOLLOW | O_CLOEXEC);

	if (fd < 0)
		return kb_errno(fd);
	if (fcntl(fd, F_OFD_GETLK, &probe) || probe.l_type != F_UNLCK)
		return fd;
	close(fd);
	unlinkat(dir, file, 0);
	return -ENOENT;
}

void kb_name_remove_stale(int dir, const char *file)
{
	int fd = kb_name_open_held(dir, file);

	if (fd >= 0)
		close(fd);
}

void kb_names_sweep(int dir)
{
	static bool swept;
	struct dirent *entry;
	DIR *stream;
	int fd;

	if (swept)
		return;
	swept = true;

	fd = openat(dir, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return;
	stream = fdopendir(fd);
	if (!stream) {
		close(fd);
		return;
	}
	while ((entry = readdir(stream)))
		if (entry->d_name[0] == '@')
			kb_name_remove_stale(dir, entry->d_name);
	closedir(stream);
}

void kb_name_release(const char *name, struct kb_fd *fd)
{
	char file[KB_NAME_FILE_SIZE];
	int dir;

	kb_fd_close(fd);
	dir = kb_names_lock();
	if (dir < 0)
		return;
	kb_name_file(file, name);
	kb_name_remove_stale(dir, file);
	close(dir);
}
