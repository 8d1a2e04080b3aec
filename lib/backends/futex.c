// SPDX-License-Identifier: MIT
/* The futex back end: the same layout in ordinary shared memory. */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "state/flag.h"
#include "futex.h"

static u32 possible_cpus(void)
{
	static u32 cpus;

	if (!cpus)
		cpus = kb_min(kb_max(sysconf(_SC_NPROCESSORS_CONF), 1),
			      KBARRIER_CPUS_LIMIT);
	return cpus;
}

/* Turn an empty file into a group. Needs the registry lock. */
int kb_futex_format(int fd, const struct kbarrier_shape *shape,
		    const char *name)
{
	struct kbarrier_header header = {
		.magic = KBARRIER_MAGIC,
		.shape = *shape,
	};
	struct kbarrier_layout layout;
	u32 eager;

	header.shape.cpus = possible_cpus();
	header.shape.page_size = sysconf(_SC_PAGESIZE);
	if (name)
		memcpy(header.name, name, sizeof(header.name));
	kbarrier_layout_init(&layout, &header.shape);

	/* An error now beats SIGBUS later, but NUMA areas must wait. */
	eager = shape->flags & KBARRIER_GROUP_NUMA ? layout.areas : layout.size;
	if (ftruncate(fd, layout.size) ||
	    TEMP_FAILURE_RETRY(fallocate(fd, 0, 0, eager)) ||
	    pwrite(fd, &header, sizeof(header), 0) < 0)
		return kb_errno(-1);
	return 0;
}

int kb_futex_create(const struct kbarrier_shape *shape)
{
	int fd = memfd_create("kbarrier", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	int err;

	if (fd < 0)
		return kb_errno(fd);
	err = kb_futex_format(fd, shape, NULL);
	if (!err)
		err = kb_errno(
			fcntl(fd, F_ADD_SEALS,
			      F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL));
	if (!err)
		return fd;
	close(fd);
	return err;
}

static int futex_describe(struct kbarrier *group, int fd)
{
	struct kbarrier_header header;
	struct kbarrier_layout layout;
	struct stat st;

	if (fstat(fd, &st) || !S_ISREG(st.st_mode) ||
	    pread(fd, &header, sizeof(header), 0) != sizeof(header) ||
	    header.magic != KBARRIER_MAGIC ||
	    !kbarrier_shape_valid(&header.shape))
		return -EINVAL;
	kbarrier_layout_init(&layout, &header.shape);
	if ((u64)st.st_size != layout.size)
		return -EINVAL;
	group->shape = header.shape;
	return 0;
}

static int futex_sleep(struct kbarrier_member *me, u32 *gate, u32 expected,
		       u32 channel, u64 deadline)
{
	return kb_futex_nap(me->group, gate, expected, channel, deadline);
}

static void futex_wake(struct kbarrier *group, u32 *gate, u32 spare)
{
	kb_futex_wake(gate, kb_futex_scope(group), spare);
}

static void futex_wake_all(struct kbarrier *group)
{
	u32 *root = &group->head->root.flag.gate;

	kb_gate_open(group, root);
	for (u32 rank = 0; rank < group->shape.count; rank++) {
		u32 offset = kb_load(&group->slots[rank].gate);

		if (offset && offset != kb_offset(group, root) &&
		    offset < group->layout.size && offset % sizeof(u32) == 0)
			kb_gate_open(group, kb_at(group, offset));
	}
}

const struct kb_backend kb_futex_backend = {
	.id = KBARRIER_BACKEND_FUTEX,
	.describe = futex_describe,
	.join = kb_liveness_join,
	.leave = kb_liveness_leave,
	.sleep = futex_sleep,
	.wake = futex_wake,
	.wake_all = futex_wake_all,
	.find_deaths = kb_liveness_check,
	.poll_open = kb_watcher_start,
	.poll_reset = kb_watcher_reset,
	.poll_stop = kb_watcher_stop,
};
