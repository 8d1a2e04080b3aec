// SPDX-License-Identifier: MIT
/* Opening a group by name, on either back end, and unlinking it. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "attr.h"
#include "backends/backends.h"
#include "handle.h"
#include "name_files.h"
#include "registry.h"
#include "shape.h"

struct request {
	char name[KBARRIER_NAME_SIZE];
	char file[KB_NAME_FILE_SIZE];
	struct kbarrier_attr attr;
	struct kbarrier_shape shape;
	int dir;
};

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
	int file = kb_name_open_held(req->dir, req->file);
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

	kb_fd_keep(&group->name_fd, file);
	memcpy(group->name, req->name, sizeof(group->name));
	*result = group;
	return 0;

err_put:
	kb_group_put(group);
err_close:
	close(file);
	kb_name_remove_stale(req->dir, req->file);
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
	kb_name_file(req.file, req.name);

	err = kb_registry_lock();
	if (err)
		return err;
	err = kb_shape_resolve(count, attr, &req.attr, &req.shape);
	if (err)
		goto out;
	req.dir = kb_names_lock();
	if (req.dir < 0) {
		err = req.dir;
		goto out;
	}
	kb_names_sweep(req.dir);
	err = open_name(&req, group);
	close(req.dir);
out:
	kb_registry_unlock();
	return err;
}

static int unlink_name(struct kbarrier *group, int dir)
{
	char file[KB_NAME_FILE_SIZE];
	struct stat ours, named;
	int err = 0;

	kb_name_file(file, group->name);
	if (fstat(kb_fd_get(&group->name_fd), &ours) ||
	    fstatat(dir, file, &named, 0) || ours.st_ino != named.st_ino)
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
	dir = !*group->name ? -ENOENT : kb_names_lock();
	if (dir >= 0) {
		err = unlink_name(group, dir);
		close(dir);
	}
	kb_registry_unlock();
	return dir < 0 ? dir : err;
}
