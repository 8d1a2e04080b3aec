// SPDX-License-Identifier: MIT
/*
 * Named groups.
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

#include "attr.h"
#include "state/backend.h"
#include "names.h"
#include "registry.h"
#include "shape.h"

#define FILE_NAME_SIZE (KBARRIER_NAME_SIZE + 1)

struct request {
	char name[KBARRIER_NAME_SIZE];
	char file[FILE_NAME_SIZE];
	struct kbarrier_attr attr;
	struct kbarrier_shape shape;
	int dir;
};

/* The prefix keeps "." and ".." usable, and no name contains a DEL. */
static void file_name(char *file, const char *name)
{
	snprintf(file, FILE_NAME_SIZE, "@%s", name);
	while ((file = strchr(file, '/')))
		*file = '\x7f';
}

/* Closing the result unlocks: the registry lock keeps it from any child. */
static int lock_directory(void)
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

/* Open @file if somebody holds it. Otherwise remove it and give -ENOENT. */
static int open_held(int dir, const char *file)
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

static void remove_if_stale(int dir, const char *file)
{
	int fd = open_held(dir, file);

	if (fd >= 0)
		close(fd);
}

/* Once in a process, free the memory of names whose holders were killed. */
static void sweep(int dir)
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
			remove_if_stale(dir, entry->d_name);
	closedir(stream);
}

/*
 * Find or make the group on the module. -ENOENT means that the name is free and
 * belongs on the futex back end. @marked: its file says that the module has it.
 */
static int open_on_kernel(const struct request *req, bool marked)
{
	bool wanted = req->attr.backend != KBARRIER_BACKEND_FUTEX;
	int device, fd;

	if (marked && !wanted)
		return -EXDEV;
	device = kb_kernel_device();
	if (device < 0) {
		if (req->attr.backend == KBARRIER_BACKEND_KERNEL ||
		    device == -EMFILE || device == -ENFILE)
			return device;
		return marked ? -EXDEV : -ENOENT;
	}

	/* Users of the bare ioctls leave no file, so always ask. */
	do {
		fd = kb_kernel_open(device, req->name);
		if (fd == -ENOENT && wanted)
			fd = kb_kernel_create(device, &req->shape, req->name);
	} while (fd == -EEXIST);
	close(device);

	if (fd < 0 || wanted)
		return fd;
	close(fd);
	return -EXDEV;
}

/* Record our IPC namespace in a new file, or check it against a held one. */
static int mark(int file, bool held)
{
	u32 ours = kb_namespace("/proc/thread-self/ns/ipc"), theirs = 0;

	if (!held)
		return kb_errno(pwrite(file, &ours, sizeof(ours), 0));
	if (pread(file, &theirs, sizeof(theirs), 0) < 0)
		return kb_errno(-1);
	return ours && theirs && ours != theirs ? -EXDEV : 0;
}

/* Return the group's descriptor, given its file: held, or else just made. */
static int open_group(const struct request *req, int file, bool held)
{
	struct stat st;
	int ret;

	/*
	 * The directory keeps the file private. Its own mode lets a member open
	 * it anew after changing its user, to show that it is alive.
	 */
	if (fstat(file, &st) || (!held && fchmod(file, 0666)))
		return kb_errno(-1);
	if (st.st_size <= (off_t)sizeof(u32)) {
		ret = mark(file, held);
		if (ret >= 0)
			ret = open_on_kernel(req, held);
		if (ret != -ENOENT)
			return ret;
		ret = kb_futex_format(file, &req->shape, req->name);
		if (ret)
			return ret;
	} else if (req->attr.backend == KBARRIER_BACKEND_KERNEL) {
		return -EXDEV;
	}
	return kb_errno(fcntl(file, F_DUPFD_CLOEXEC, 0));
}

static bool matches(const struct request *req, const struct kbarrier_shape *has)
{
	const struct kbarrier_attr *attr = &req->attr;

	return has->count == req->shape.count &&
	       !((has->flags ^ req->shape.flags) & KB_FEATURES) &&
	       (attr->algorithm == KBARRIER_ALGORITHM_AUTO ||
		attr->algorithm == has->algorithm) &&
	       (!attr->fanin || !has->fanin || attr->fanin == has->fanin);
}

static int open_name(const struct request *req, struct kbarrier **result)
{
	struct flock hold = { .l_type = F_RDLCK, .l_len = 1 };
	int file = open_held(req->dir, req->file);
	bool held = file >= 0;
	struct kbarrier *group;
	int err;

	if (file == -ENOENT)
		file = kb_errno(openat(req->dir, req->file,
				       O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC,
				       0600));
	if (file < 0)
		return file;

	err = kb_group_attach(open_group(req, file, held), &req->attr, &group);
	if (err)
		goto err_close;
	if (matches(req, &group->shape))
		err = kb_errno(fcntl(file, F_OFD_SETLK, &hold));
	else
		err = -EEXIST;
	if (err)
		goto err_put;

	group->name_fd = file;
	memcpy(group->name, req->name, sizeof(group->name));
	*result = group;
	return 0;

err_put:
	kb_group_put(group);
err_close:
	close(file);
	remove_if_stale(req->dir, req->file);
	return err;
}

int kbarrier_open(const char *name, unsigned int count,
		  const struct kbarrier_attr *attr, struct kbarrier **group)
{
	struct request req = {};
	size_t length;
	int err;

	if (!name || !*name || !group)
		return -EINVAL;
	length = strnlen(name, KBARRIER_NAME_SIZE);
	if (length > KBARRIER_MAX_NAME)
		return -ENAMETOOLONG;
	memcpy(req.name, name, length);
	if (!kbarrier_name_valid(req.name))
		return -EINVAL;
	file_name(req.file, req.name);

	err = kb_registry_lock();
	if (err)
		return err;
	err = kb_shape_resolve(count, attr, &req.attr, &req.shape);
	if (err)
		goto out;
	req.dir = lock_directory();
	if (req.dir < 0) {
		err = req.dir;
		goto out;
	}
	sweep(req.dir);
	err = open_name(&req, group);
	close(req.dir);
out:
	kb_registry_unlock();
	return err;
}

static int unlink_name(struct kbarrier *group, int dir)
{
	char file[FILE_NAME_SIZE];
	struct stat ours, named;
	int err = 0;

	file_name(file, group->name);
	if (fstat(group->name_fd, &ours) || fstatat(dir, file, &named, 0) ||
	    ours.st_ino != named.st_ino)
		return -ENOENT;
	if (group->backend == &kb_kernel_backend)
		err = kb_kernel_unlink(group);
	unlinkat(dir, file, 0);
	return err;
}

int kbarrier_unlink(struct kbarrier *group)
{
	int dir, err = group ? kb_registry_lock() : -EINVAL;

	if (err)
		return err;
	dir = group->name_fd < 0 ? -ENOENT : lock_directory();
	if (dir >= 0) {
		err = unlink_name(group, dir);
		close(dir);
	}
	kb_registry_unlock();
	return dir < 0 ? dir : err;
}

void kb_name_release(struct kbarrier *group)
{
	char file[FILE_NAME_SIZE];
	int dir;

	close(group->name_fd);
	dir = lock_directory();
	if (dir < 0)
		return;
	file_name(file, group->name);
	remove_if_stale(dir, file);
	close(dir);
}
