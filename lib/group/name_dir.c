// SPDX-License-Identifier: MIT
/*
 * A user's names are in /dev/shm/kbarrier-UID, which only that user can enter.
 *
 * But user namespaces that share /dev/shm give one number to several users. So
 * a process that has the mount from an outer namespace goes by its number out
 * there, and one whose place is taken all the same uses kbarrier-UID.1, or .2,
 * and so on. A directory that exists comes before any that could be made, lest
 * a user's processes part ways when somebody else's is removed. The first
 * choice is the only one that release 1.0 knows.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "name_dir.h"

#define MAX_SPARES 65536U

/* Gives -ENOENT for a place that is empty or somebody else's. */
static int open_place(const char *path, uid_t user)
{
	struct stat st;
	int dir;

	if (lstat(path, &st))
		return kb_errno(-1);
	if (st.st_uid != user)
		return -ENOENT;
	if (!S_ISDIR(st.st_mode) || (st.st_mode & 0077))
		return -EACCES;
	/* Its maker's umask may have taken these, and its maker may be gone. */
	if ((st.st_mode & 0700) != 0700)
		chmod(path, 0700);
	dir = kb_errno(
		open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
	/* All users that our namespace lacks look like nobody. */
	return dir == -EACCES ? -ENOENT : dir;
}

static void place(char *path, u32 number, u32 spare)
{
	int length = kb_format(path, KB_NAMES_PATH_SIZE,
			       KB_NAMES_DIRECTORY "%u", number);

	if (spare)
		kb_format(path + length, KB_NAMES_PATH_SIZE - length, ".%u",
			  spare);
}

/* Turn *@number into what the parent user namespace calls it, if /proc says. */
static int translate(u32 *number)
{
	FILE *map = fopen("/proc/self/uid_map", "re");
	u32 inner, outer, length;

	if (!map)
		return errno == ENOENT || errno == EACCES ? 0 : kb_errno(-1);
	/* NOLINTNEXTLINE(cert-err34-c): the kernel's numbers fit */
	while (fscanf(map, "%u %u %u", &inner, &outer, &length) == 3) {
		if (*number - inner < length) {
			*number += outer - inner;
			break;
		}
	}
	fclose(map);
	return 0;
}

/* Open the lowest of the spare places that @user has. */
static int open_spare(char *path, u32 number, uid_t user)
{
	DIR *stream = opendir(KB_NAMES_PARENT);
	const char *stem = path + sizeof(KB_NAMES_PARENT);
	u32 lowest = MAX_SPARES;
	const struct dirent *entry;
	int dir = -ENOENT;
	size_t length;

	if (!stream)
		return errno == EACCES ? -ENOENT : kb_errno(-1);
	place(path, number, 0);
	length = strlen(stem);
	while ((entry = readdir(stream))) {
		unsigned long spare;
		int found;

		if (strncmp(entry->d_name, stem, length) ||
		    entry->d_name[length] != '.')
			continue;
		spare = strtoul(entry->d_name + length + 1, NULL, 10);
		if (!spare || spare >= lowest)
			continue;
		place(path, number, spare);
		found = open_place(path, user);
		if (found == -ENOENT)
			continue;
		if (dir >= 0)
			close(dir);
		dir = found;
		lowest = spare;
	}
	closedir(stream);
	place(path, number, lowest % MAX_SPARES);
	return dir;
}

static int make_place(char *path, u32 number, u32 spare, uid_t user)
{
	for (; spare < MAX_SPARES; spare++) {
		int made, dir;

		place(path, number, spare);
		made = kb_errno(mkdir(path, 0700));
		if (made && made != -EEXIST)
			return made;
		dir = open_place(path, user);
		if (dir != -ENOENT)
			return dir;
		/* What we make is not the user's, as after setfsuid(). */
		if (!made) {
			rmdir(path);
			break;
		}
	}
	return -EACCES;
}

int kb_names_find(uid_t user, bool create, char *path)
{
	u32 number = user;
	struct stat parent;
	bool borrowed;
	int dir;

	place(path, number, 0);
	dir = open_place(path, user);
	if (dir != -ENOENT)
		return dir;

	if (stat(KB_NAMES_PARENT, &parent))
		return kb_errno(-1);
	borrowed = parent.st_uid && parent.st_uid != user;
	dir = borrowed ? translate(&number) : 0;
	if (dir)
		return dir;
	place(path, number, 0);
	dir = open_place(path, user);
	if (dir == -ENOENT)
		dir = open_spare(path, number, user);
	if (dir != -ENOENT || !create)
		return dir;
	/* Without /proc, or two namespaces deep, we may still seem to be 0. */
	return make_place(path, number, !number && parent.st_uid == 65534,
			  user);
}

DIR *kb_names_list(int dir)
{
	int fd = openat(dir, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	DIR *stream = fd < 0 ? NULL : fdopendir(fd);

	if (fd >= 0 && !stream)
		close(fd);
	return stream;
}

/* Release 1.0 locks exclusively, so only its programs can be in the way. */
bool kb_names_lock(int dir)
{
	return !flock(dir, LOCK_SH | LOCK_NB) || errno != EWOULDBLOCK;
}

void kb_names_close(int dir)
{
	/* Another thread may have forked meanwhile. */
	flock(dir, LOCK_UN);
	close(dir);
}
