// SPDX-License-Identifier: MIT
/* Creating, mapping and closing groups. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "algorithms/algorithm.h"
#include "attr.h"
#include "state/backend.h"
#include "names.h"
#include "system/quota.h"
#include "registry.h"
#include "shape.h"

static int map(struct kbarrier *group)
{
	bool completes;
	void *base;

	group->backend = &kb_futex_backend;
	if (group->backend->describe(group)) {
		group->backend = &kb_kernel_backend;
		if (group->backend->describe(group))
			return -EINVAL;
	}
	group->algorithm = kb_algorithm_of(&group->shape);

	completes = group->shape.flags & KBARRIER_GROUP_COMPLETION;
	if (completes != !!group->attr.completion)
		return -EEXIST;
	if (completes && !group->algorithm->completes)
		return -EOPNOTSUPP;

	kbarrier_layout_init(&group->layout, &group->shape);
	base = mmap(NULL, group->layout.size, PROT_READ | PROT_WRITE,
		    MAP_SHARED, group->fd, 0);
	if (base == MAP_FAILED)
		return kb_errno(-1);
	group->head = base;
	group->slots = kb_at(group, group->layout.slots);
	return 0;
}

/*
 * Make a handle from a resolved @attr. Consumes @fd, and passes it on if it is
 * an error. Needs the registry lock.
 */
int kb_group_attach(int fd, const struct kbarrier_attr *attr,
		    struct kbarrier **result)
{
	struct kbarrier *group;
	int err = -ENOMEM;

	if (fd < 0)
		return fd;
	group = kb_alloc_blocks(sizeof(*group));
	if (group) {
		group->attr = *attr;
		group->fd = fd;
		group->name_fd = -1;
		group->life_fd = -1;
		group->refs = 1;
		err = map(group);
	}
	if (err) {
		free(group);
		close(fd);
		return err;
	}

	if (group->shape.flags & KBARRIER_GROUP_NOSLEEP)
		group->attr.wait = KBARRIER_WAIT_SPIN;
	group->rationed = kb_is_rationed(group->shape.count);
	kb_registry_add_group(group);
	*result = group;
	return 0;
}

/* Needs the registry lock. */
void kb_group_put(struct kbarrier *group)
{
	if (--group->refs)
		return;

	kb_registry_remove_group(group);
	munmap(group->head, group->layout.size);
	close(group->fd);
	if (group->life_fd >= 0)
		close(group->life_fd);
	if (group->name_fd >= 0)
		kb_name_release(group);
	free(group);
}

static int create_fd(u32 backend, const struct kbarrier_shape *shape)
{
	int device, fd;

	if (backend == KBARRIER_BACKEND_FUTEX)
		return kb_futex_create(shape);
	device = kb_kernel_device();
	if (device < 0)
		return backend == KBARRIER_BACKEND_AUTO ?
			       kb_futex_create(shape) :
			       device;
	fd = kb_kernel_create(device, shape, NULL);
	close(device);
	return fd;
}

int kbarrier_create(unsigned int count, const struct kbarrier_attr *attr,
		    struct kbarrier **group)
{
	struct kbarrier_attr resolved;
	struct kbarrier_shape shape;
	int err = group ? kb_registry_lock() : -EINVAL;

	if (err)
		return err;
	err = kb_shape_resolve(count, attr, &resolved, &shape);
	if (!err)
		err = kb_group_attach(create_fd(resolved.backend, &shape),
				      &resolved, group);
	if (!err && (*group)->backend == &kb_futex_backend) {
		(*group)->creator = getpid();
		kb_store(&(*group)->head->control.alone, 1);
	}
	kb_registry_unlock();
	return err;
}

int kbarrier_import(int fd, const struct kbarrier_attr *attr,
		    struct kbarrier **group)
{
	struct kbarrier_attr resolved;
	int err = group ? kb_registry_lock() : -EINVAL;

	if (err)
		return err;
	err = kb_attr_resolve(attr, &resolved);
	if (!err)
		err = kb_group_attach(kb_errno(fcntl(fd, F_DUPFD_CLOEXEC, 0)),
				      &resolved, group);
	kb_registry_unlock();
	return err;
}

int kbarrier_group_fd(struct kbarrier *group)
{
	if (!group)
		return -EINVAL;
	kb_group_share(group);
	return group->fd;
}

int kbarrier_describe(struct kbarrier *group, struct kbarrier_info *info)
{
	if (!group || !info)
		return -EINVAL;

	*info = (struct kbarrier_info){
		.id = group->id,
		.count = group->shape.count,
		.algorithm = group->shape.algorithm,
		.backend = group->backend->id,
		.wait = group->attr.wait,
		.fanin = group->shape.fanin,
		.memory = group->layout.size,
	};
	if (kb_is_dynamic(group))
		info->flags |= KBARRIER_DYNAMIC;
	if (group->shape.flags & KBARRIER_GROUP_SURVIVE)
		info->flags |= KBARRIER_SURVIVE;
	return 0;
}

void kbarrier_close(struct kbarrier *group)
{
	if (!group || kb_registry_lock())
		return;
	kb_group_put(group);
	kb_registry_unlock();
}
