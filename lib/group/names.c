// SPDX-License-Identifier: MIT
/*
 * Opening a group by name, on either back end, and unlinking it.
 *
 * On the futex back end a name's file is the group's memory. On the kernel back
 * end the module knows the name, and the file is a marker: it holds only the
 * group's IPC namespace, and tells a process that cannot reach the group that
 * the name is taken. A marker comes after its group and goes after it, so one
 * that has no group is on its way out, and anybody may remove it.
 *
 * Here -ESTALE means that the name has changed, and that we start again.
 */
#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "attr.h"
#include "backends/backends.h"
#include "handle.h"
#include "name_dir.h"
#include "name_files.h"
#include "names.h"
#include "registry.h"
#include "shape.h"
#include "system/process.h"

/* How long to try again for, and how long even when the deadline has passed. */
#define PATIENCE (200 * KB_MSEC)
#define MIN_PATIENCE (20 * KB_MSEC)

/**
 * struct request - a call of kbarrier_open() or kbarrier_unlink()
 * @name: padded with NULs
 * @file: the name of its file
 * @attr: resolved
 * @shape: of the group to make, if there is none
 * @group: the handle that is being opened, if any yet, or the one to unlink
 * @dir: the directory of names
 */
struct request {
	char name[KBARRIER_NAME_SIZE];
	char file[KB_NAME_FILE_SIZE];
	struct kbarrier_attr attr;
	struct kbarrier_shape shape;
	struct kbarrier *group;
	int dir;
};

static u64 latest = KB_FOREVER;

void kb_names_set_deadline(u64 deadline)
{
	latest = deadline;
}

/*
 * Whether a group has no members, and never will have a use: one has died, or
 * all ranks have left. While ranks are free, latecomers may yet need the
 * arrivals of those who left, or the news that it was aborted.
 */
static bool is_spent(struct kbarrier *group)
{
	bool dead = false, room = false;

	kb_find_deaths(group, KB_FOREVER);
	for (u32 rank = 0; rank < group->shape.count; rank++) {
		u32 state = kb_slot_state(&group->slots[rank]);

		if (state == KBARRIER_SLOT_JOINED)
			return false;
		dead |= state == KBARRIER_SLOT_DEAD;
		room |= state == KBARRIER_SLOT_FREE;
	}
	return dead || (!room && !kb_is_dynamic(group));
}

static bool matches(const struct request *req, const struct kbarrier *group)
{
	const struct kbarrier_shape *has = &group->shape;
	const struct kbarrier_attr *attr = &req->attr;

	return has->count == req->shape.count &&
	       !((has->flags ^ req->shape.flags) & KB_FEATURES) &&
	       group->attr.completion == attr->completion &&
	       (attr->algorithm == KBARRIER_ALGORITHM_AUTO ||
		attr->algorithm == has->algorithm) &&
	       (!attr->fanin || !has->fanin || attr->fanin == has->fanin);
}

static void never_run(struct kbarrier_member *me, void *arg)
{
	(void)me;
	(void)arg;
}

static int attach(int fd, const struct kbarrier_attr *attr,
		  struct kbarrier **group)
{
	return kb_group_attach(kb_errno(fcntl(fd, F_DUPFD_CLOEXEC, 0)), attr,
			       group);
}

/* Attach to the group behind @fd, and say whether it will do. */
static int take(struct request *req, int fd)
{
	struct kbarrier_attr other = req->attr;
	int err = attach(fd, &req->attr, &req->group);

	/* A spent group gives way whatever its kind, so we need to see it. */
	if (err == -EEXIST) {
		other.completion = other.completion ? NULL : never_run;
		err = attach(fd, &other, &req->group);
	}
	if (err)
		return err;

	if (is_spent(req->group)) {
		if (req->group->backend == &kb_kernel_backend)
			err = kb_kernel_unlink(req->group);
		return err && err != -ENOENT ? err : -ESTALE;
	}
	if (req->attr.backend != KBARRIER_BACKEND_AUTO &&
	    req->attr.backend != req->group->backend->id)
		return -EXDEV;
	return matches(req, req->group) ? 0 : -EEXIST;
}

/*
 * Take the module's group, or make it unless the name is @marked. -ENOENT means
 * that the module has none, and that we made none.
 */
static int take_on_kernel(struct request *req, bool marked)
{
	bool create = !marked && req->attr.backend != KBARRIER_BACKEND_FUTEX;
	int device = kb_kernel_device(), fd, err;

	if (device < 0) {
		if (req->attr.backend == KBARRIER_BACKEND_KERNEL ||
		    device == -EMFILE || device == -ENFILE)
			return device;
		return marked ? -EXDEV : -ENOENT;
	}

	/* Users of the bare ioctls leave no file, so always ask. */
	do {
		fd = kb_kernel_open(device, req->name);
		if (fd == -ENOENT && create)
			fd = kb_kernel_create(device, &req->shape, req->name);
	} while (fd == -EEXIST);
	close(device);
	if (fd < 0)
		return fd;
	err = take(req, fd);
	close(fd);
	return err;
}

static u32 ipc_namespace(void)
{
	return kb_namespace("/proc/thread-self/ns/ipc");
}

static int write_marker(int file)
{
	u32 ours = ipc_namespace();

	if (!kb_may_grow_file(sizeof(ours)))
		return -EFBIG;
	return pwrite(file, &ours, sizeof(ours), 0) < 0 ? kb_errno(-1) : 0;
}

static int follow_marker(struct request *req, int file)
{
	u32 ours = ipc_namespace(), theirs = 0;
	int err;

	if (pread(file, &theirs, sizeof(theirs), 0) < 0)
		return kb_errno(-1);
	if (ours && theirs && ours != theirs)
		return -EXDEV;
	err = take_on_kernel(req, true);
	return err == -ENOENT ? -ESTALE : err;
}

/* Take the group of a @file that others hold. Returns @file, or drops it. */
static int open_old(struct request *req, int file)
{
	struct stat st;
	int err = kb_errno(fstat(file, &st));

	if (!err)
		err = st.st_size > (off_t)sizeof(u32) ?
			      take(req, file) :
			      follow_marker(req, file);
	if (!err)
		return file;
	if (err == -ESTALE) {
		err = kb_name_remove(req->dir, req->file, st.st_dev, st.st_ino);
		if (!err || err == -ENOENT)
			err = -ESTALE;
	}
	kb_name_drop(req->dir, req->file, file);
	return err;
}

/* Give a group to a name that has no file. Returns the file, held. */
static int open_new(struct request *req)
{
	char draft[KB_NAME_FILE_SIZE];
	int file, err = take_on_kernel(req, false);

	if (err && err != -ENOENT)
		return err;
	file = kb_name_draft(req->dir, draft);
	if (file < 0)
		return file;
	if (req->group)
		err = write_marker(file);
	else
		err = kb_futex_format(file, &req->shape, req->name) ?:
			      take(req, file);
	if (!err)
		err = kb_name_publish(req->dir, draft, req->file);
	if (!err)
		return file;
	unlinkat(req->dir, draft, 0);
	close(file);
	return err;
}

static int open_name(struct request *req)
{
	int file;

	do {
		file = kb_name_hold(req->dir, req->file);
		if (file >= 0)
			file = open_old(req, file);
		else if (file == -ENOENT)
			file = open_new(req);
		if (file < 0 && req->group) {
			kb_group_put(req->group);
			req->group = NULL;
		}
	} while (file == -ESTALE);
	if (!req->group)
		return file;

	kb_fd_keep(&req->group->name_fd, file);
	memcpy(req->group->name, req->name, sizeof(req->name));
	return 0;
}

static int unlink_name(struct request *req)
{
	struct kbarrier *group = req->group;
	bool marker = group->backend == &kb_kernel_backend;
	int err;

	if (marker) {
		if (kb_fd_get(&group->fd) < 0)
			return -EBADF;
		/* A user cannot tell that another's name exists. */
		err = kb_kernel_unlink(group);
		if (err)
			return err == -EPERM ? -ENOENT : err;
	}
	err = kb_name_remove(req->dir, req->file, group->name_fd.device,
			     group->name_fd.inode);
	return marker ? 0 : err;
}

/*
 * Release 1.0 counts on having the directory to itself, so we let one of its
 * programs finish. One that takes too long is stopped, and most likely at
 * another name. We go on without the lock, at once if it was so a moment ago.
 */
static int attempt(struct request *req, bool opens, bool patient)
{
	/* Guarded by the registry lock. */
	static u64 stuck_until;
	char path[KB_NAMES_PATH_SIZE];
	int err = 0;

	req->dir = kb_names_find(geteuid(), opens, path);
	if (req->dir < 0)
		return req->dir;

	if (kb_names_lock(req->dir)) {
		stuck_until = 0;
		if (opens)
			kb_names_sweep(req->dir);
	} else if (!patient || kb_now() < stuck_until) {
		stuck_until = kb_now() + KB_SEC;
	} else {
		err = -EAGAIN;
	}
	if (!err)
		err = opens ? open_name(req) : unlink_name(req);
	kb_names_close(req->dir);
	return err;
}

static void pause_briefly(void)
{
	const struct timespec time = { .tv_nsec = KB_MSEC };
	int state;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	nanosleep(&time, NULL);
	pthread_setcancelstate(state, NULL);
}

static int carry_out(struct request *req, bool opens)
{
	u64 now = kb_now();
	u64 until = kb_max(kb_min(latest, now + PATIENCE), now + MIN_PATIENCE);

	kb_name_file(req->file, req->name);
	for (;;) {
		bool patient = kb_now() < until;
		int err = kb_registry_lock();

		if (err)
			return err;
		err = attempt(req, opens, patient);
		kb_registry_unlock();
		/* Rivals that make the same group take up room for a moment. */
		if (!patient ||
		    (err != -EAGAIN && err != -ENOSPC && err != -EDQUOT))
			return err;
		pause_briefly();
	}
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

	err = kb_registry_lock();
	if (err)
		return err;
	err = kb_shape_resolve(count, attr, &req.attr, &req.shape);
	kb_registry_unlock();
	if (!err)
		err = carry_out(&req, true);
	if (!err)
		*group = req.group;
	return err;
}

int kbarrier_unlink(struct kbarrier *group)
{
	struct request req = { .group = group };

	if (!group)
		return -EINVAL;
	if (!*group->name)
		return -ENOENT;
	memcpy(req.name, group->name, sizeof(req.name));
	return carry_out(&req, false);
}
