// SPDX-License-Identifier: MIT
/*
 * The files behind names. A process may be stopped or killed between any two
 * system calls here, and nobody waits for it.
 *
 * Holders keep a read lock on byte HOLD, which the kernel drops however they
 * end. A file is made whole and held as a draft, and then renamed into place
 * unless another is there. One without holders is stale. Whoever finds it so
 * takes a write lock, which keeps newcomers off, and removes it. Whoever finds
 * that lock removes it too.
 *
 * Removing must not hit the name's next file, however late it comes, but there
 * is no call that unlinks a path only if it is a given inode. So a remover
 *
 *	1. takes a read lock on byte REMOVE,
 *	2. checks that the name still leads to the file,
 *	3. renames it to a tomb named after its inode, unless that exists.
 *
 * Only the first rename succeeds, for the tomb stays until nobody has that lock
 * and so nobody is between 2 and 3.
 *
 * Locks that are meant to be brief are undone by hand, because closing does not
 * drop them if another thread has forked.
 */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "name_dir.h"
#include "name_files.h"
#include "system/thread.h"

/* The futex back end's tickets lie between the two. */
#define HOLD 0
#define REMOVE (INT32_MAX - 1)

/* Release 1.0 sweeps what starts like a name's file, so a tomb does not. */
#define LIVE '@'
#define TOMB '-'

#ifndef RENAME_NOREPLACE
#define RENAME_NOREPLACE 1
#endif

/* The prefix keeps "." and ".." usable, and no name contains a DEL. */
void kb_name_file(char *file, const char *name)
{
	kb_format(file, KB_NAME_FILE_SIZE, "%c%s", LIVE, name);
	while ((file = strchr(file, '/')))
		*file = '\x7f';
}

static int open_file(int dir, const char *file)
{
	return kb_errno(openat(dir, file, O_RDWR | O_NOFOLLOW | O_CLOEXEC));
}

static int move(int dir, const char *from, const char *to)
{
	return kb_errno(
		syscall(SYS_renameat2, dir, from, dir, to, RENAME_NOREPLACE));
}

/* Gives -EAGAIN if another's lock is in the way. */
static int lock(int fd, off_t byte, short type)
{
	struct flock range = { .l_type = type, .l_start = byte, .l_len = 1 };
	int err = kb_errno(fcntl(fd, F_OFD_SETLK, &range));

	return err == -ENOLCK ? -ENOMEM : err;
}

/* The type of the lock that others have there. In doubt they have one. */
static short locked(int fd, off_t byte)
{
	struct flock range = { .l_type = F_WRLCK, .l_start = byte, .l_len = 1 };

	return fcntl(fd, F_OFD_GETLK, &range) ? F_RDLCK : range.l_type;
}

static bool leads_to(int dir, const char *file, int fd)
{
	struct stat named, ours;

	return !fstatat(dir, file, &named, AT_SYMLINK_NOFOLLOW) &&
	       !fstat(fd, &ours) && named.st_ino == ours.st_ino;
}

static void clear_tomb(int dir, const char *tomb, int fd)
{
	if (locked(fd, REMOVE) == F_UNLCK)
		unlinkat(dir, tomb, 0);
}

/* Gives -ENOENT if somebody else has done it. */
static int remove_file(int dir, const char *file, int fd)
{
	char tomb[24];
	struct stat st;
	int err = fstat(fd, &st) ? kb_errno(-1) : lock(fd, REMOVE, F_RDLCK);

	if (err)
		return err;
	kb_format(tomb, sizeof(tomb), "%c%llu", TOMB, (u64)st.st_ino);
	err = leads_to(dir, file, fd) ? move(dir, file, tomb) : -ENOENT;
	if (err && !leads_to(dir, file, fd))
		err = -ENOENT;
	lock(fd, REMOVE, F_UNLCK);
	if (!err || err == -ENOENT)
		clear_tomb(dir, tomb, fd);
	return err;
}

/* Drops our own hold. A file that is held, or gone already, is no error. */
static int remove_if_stale(int dir, const char *file, int fd)
{
	int err;

	/* Of two that let go together, the second must find it free. */
	lock(fd, HOLD, F_UNLCK);
	err = lock(fd, HOLD, F_WRLCK);
	if (err == -EAGAIN && locked(fd, HOLD) != F_WRLCK)
		return 0;
	if (!err || err == -EAGAIN)
		err = remove_file(dir, file, fd);
	lock(fd, HOLD, F_UNLCK);
	return err == -ENOENT ? 0 : err;
}

/* The second look is for a last holder that went just before we locked. */
static int join_holders(int fd)
{
	int err = locked(fd, HOLD) == F_RDLCK ? lock(fd, HOLD, F_RDLCK) :
						-EAGAIN;

	return !err && locked(fd, HOLD) != F_RDLCK ? -EAGAIN : err;
}

int kb_name_hold(int dir, const char *file)
{
	int fd, err = 0;

	while (!err) {
		fd = open_file(dir, file);
		if (fd < 0)
			return fd;
		err = join_holders(fd);
		if (!err && leads_to(dir, file, fd))
			return fd;
		if (!err || err == -EAGAIN)
			err = remove_if_stale(dir, file, fd);
		close(fd);
	}
	return err;
}

int kb_name_draft(int dir, char *draft)
{
	int fd, err;

	do {
		/* No name contains a tab. */
		kb_format(draft, KB_NAME_FILE_SIZE, "%c\t%ld.%llu", LIVE,
			  (long)kb_gettid(), kb_now());
		fd = kb_errno(openat(dir, draft,
				     O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC,
				     0600));
		if (fd < 0) {
			err = fd;
			continue;
		}
		/*
		 * The directory keeps the file private. Its own mode lets a
		 * member open it anew after changing its user.
		 */
		err = kb_errno(fchmod(fd, 0666)) ?: lock(fd, HOLD, F_RDLCK);
		if (!err)
			return fd;
		unlinkat(dir, draft, 0);
		close(fd);
		/* A sweep may have taken it for stale. */
	} while (err == -EEXIST || err == -EAGAIN);
	return err;
}

int kb_name_publish(int dir, const char *draft, const char *file)
{
	int err = move(dir, draft, file);

	return err == -EEXIST || err == -ENOENT ? -ESTALE : err;
}

void kb_name_drop(int dir, const char *file, int fd)
{
	remove_if_stale(dir, file, fd);
	close(fd);
}

int kb_name_remove(int dir, const char *file, dev_t device, ino_t inode)
{
	/* A holder's own open file may be shared, and so may its locks. */
	int fd = open_file(dir, file), err = -ENOENT;
	struct stat st;

	if (fd < 0)
		return fd;
	if (!fstat(fd, &st) && st.st_dev == device && st.st_ino == inode)
		err = remove_file(dir, file, fd);
	close(fd);
	return err;
}

static void tidy(int dir, const char *file)
{
	int fd = *file == LIVE || *file == TOMB ? open_file(dir, file) : -1;

	if (fd < 0)
		return;
	if (*file == TOMB)
		clear_tomb(dir, file, fd);
	else
		remove_if_stale(dir, file, fd);
	close(fd);
}

void kb_names_sweep(int dir)
{
	/* Another user, or another mount, has another directory. */
	static struct stat swept;
	const struct dirent *entry;
	struct stat st;
	DIR *stream;

	if (fstat(dir, &st) ||
	    (st.st_dev == swept.st_dev && st.st_ino == swept.st_ino))
		return;
	stream = kb_names_list(dir);
	if (!stream)
		return;
	swept = st;
	while ((entry = readdir(stream)))
		tidy(dir, entry->d_name);
	closedir(stream);
}

/* What we may not remove, or not just now, is left for the next sweep. */
void kb_name_release(const char *name, struct kb_fd *fd)
{
	char file[KB_NAME_FILE_SIZE], path[KB_NAMES_PATH_SIZE];
	struct stat st;
	uid_t user;
	int dir;

	/* We may have become another user since. */
	user = fstat(kb_fd_get(fd), &st) ? geteuid() : st.st_uid;
	kb_fd_close(fd);
	dir = kb_names_find(user, false, path);
	if (dir < 0)
		return;
	kb_name_file(file, name);
	if (kb_names_lock(dir))
		tidy(dir, file);
	kb_names_close(dir);
}
