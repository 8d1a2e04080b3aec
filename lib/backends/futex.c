// SPDX-License-Identifier: MIT
/* The futex back end: the same layout in ordinary shared memory. */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "futex.h"
#include "system/process.h"

/*
 * Watching costs more than a plain sleep, so a sleeper begins to only after a
 * while. The first of an episode soon does, and the others once it is plain
 * that the episode is not merely a large one. In a large group, where a look
 * touches many pages, all first wait for twice as long as is usual.
 *
 * One process loses members unannounced only to the raw exit call, so there it
 * is not worth a second sleep until much later.
 */
#define SMALL 128
#define FIRST_PATIENCE (2 * KB_MSEC)
#define PATIENCE (10 * KB_MSEC)
#define PATIENCE_ALONE (200 * KB_MSEC)
#define PATIENCE_PER_RANK (50 * KB_USEC)
#define PATIENCE_PER_RANK_MAX (500 * KB_USEC)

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

	header.shape.page_size = sysconf(_SC_PAGESIZE);
	header.shape.cpus = kb_max(possible_cpus(),
				   kb_life_cpus(&header.shape));
	if (name)
		memcpy(header.name, name, sizeof(header.name));
	kbarrier_layout_init(&layout, &header.shape);
	if (!kb_may_grow_file(layout.size))
		return -EFBIG;

	/*
	 * NUMA areas are left for their members to touch, but not in /dev/shm:
	 * if that is full by then, the touch raises SIGBUS.
	 */
	eager = shape->flags & KBARRIER_GROUP_NUMA && !name ? layout.areas :
							      layout.size;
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

static u64 patience(struct kbarrier_member *me)
{
	struct kbarrier_control *control = &me->head->control;
	u64 usual = kb_min(2 * me->futex.waited,
			   me->count * PATIENCE_PER_RANK_MAX);
	u32 episode = me->episode;

	if (kb_load(&control->alone))
		return PATIENCE_ALONE + usual;
	if (kb_load(&control->first_sleep) != episode &&
	    kb_exchange(&control->first_sleep, episode) != episode)
		me->futex.first_in = me->episode;
	if (me->futex.first_in == me->episode)
		return FIRST_PATIENCE + usual;
	return PATIENCE + me->count * PATIENCE_PER_RANK + usual;
}

static int futex_sleep(struct kbarrier_member *me, u32 *gate, u32 expected,
		       u32 channel, u64 deadline)
{
	u64 until = me->since + patience(me);
	int ret = kb_futex_wait(gate, kb_futex_scope(me->group), expected,
				channel, kb_min(deadline, until));

	if (ret == -ETIMEDOUT && until < deadline)
		ret = kb_watch_sleep(me, gate, expected, deadline);
	else
		ret = kb_sleep_result(ret);
	/* An episode's waits differ much, so remember the longer ones. */
	if (me->count > SMALL && kb_load(gate) != expected)
		me->futex.waited = kb_max(kb_now() - me->since,
					  me->futex.waited / 4 * 3);
	return ret;
}

static void futex_wake(struct kbarrier *group, u32 *gate, u32 spare)
{
	kb_futex_wake(gate, kb_futex_scope(group), spare);
}

static void force_gates(struct kbarrier *group, enum kb_futex_scope scope)
{
	u32 *root = &group->head->root.flag.gate;

	/* One that is 0 has never had a sleeper. */
	if (kb_load(root))
		kb_gate_force(root, scope);
	for (u32 rank = 0; rank < group->shape.count; rank++) {
		u32 offset = kb_load(&group->slots[rank].gate);

		if (offset && offset != kb_offset(group, root) &&
		    offset < group->layout.size && offset % sizeof(u32) == 0)
			kb_gate_force(kb_at(group, offset), scope);
	}
}

/*
 * Move the sleepers from private futexes to shared ones. If a child has to do
 * this, those who are not yet watching come over when their patience ends.
 */
static void share(struct kbarrier *group)
{
	struct kbarrier_control *control = &group->head->control;
	u32 *bell;

	if (!kb_load(&control->alone))
		return;
	/* A child that is killed half-way is no member, and has no words. */
	bell = kb_robust_swap_bell(&control->bell);
	kb_store(&control->alone, 0);
	/* Pairs with kb_gate_arm(). */
	kb_fence();
	force_gates(group, KB_FUTEX_PRIVATE);
	/* That may have cleared a gate that is already slept on the new way. */
	force_gates(group, KB_FUTEX_SHARED);
	kb_watch_review(group);
	kb_robust_swap_bell(bell);
}

static void futex_wake_all(struct kbarrier *group)
{
	struct kbarrier_head *head = group->head;
	bool news = kb_load(&head->header.cause) &&
		    !kb_load(&head->control.told);

	/* The breaker may never raise its own. Pairs with kb_gate_arm(). */
	if (news) {
		kb_fetch_add(&head->header.alert, 1);
		kb_fence_after_rmw();
	}
	/* A child made without fork handlers can get here by an abort. */
	if (kb_futex_scope(group) == KB_FUTEX_PRIVATE &&
	    getpid() != group->futex.creator)
		share(group);
	force_gates(group, kb_futex_scope(group));
	if (news)
		kb_store(&head->control.told, 1);
}

static void futex_event(struct kbarrier *group, enum kb_event event)
{
	switch (event) {
	case KB_CREATED:
		group->futex.creator = getpid();
		kb_store(&group->head->control.alone, 1);
		kb_store(&group->head->control.closed, 1);
		kb_life_spill(group);
		break;
	case KB_FORKING:
		share(group);
		break;
	case KB_FORKED:
		share(group);
		/* It must not keep its parent's members looking alive. */
		kb_ticket_unlock(group);
		group->futex.pid_ns = 0;
		kb_pollers_disown(group);
		break;
	case KB_EXPORTED:
		share(group);
		kb_expect_probes(group);
		break;
	case KB_CLOSING:
		kb_ticket_unlock(group);
		kb_life_unspill(group);
		break;
	}
}

/* Its life word is about to be marked, so it must be probed from now on. */
static void futex_main_thread_ends(struct kbarrier_member *me)
{
	kb_store(&me->slot->life, 0);
	kb_watch_review(me->group);
	kb_life_end(me);
}

const struct kb_backend kb_futex_backend = {
	.id = KBARRIER_BACKEND_FUTEX,
	.describe = futex_describe,
	.join = kb_futex_join,
	.leave = kb_life_end,
	.sleep = futex_sleep,
	.wake = futex_wake,
	.wake_all = futex_wake_all,
	.find_deaths = kb_liveness_check,
	.poll_open = kb_pollers_open,
	.poll_start = kb_pollers_start,
	.poll_reset = kb_pollers_reset,
	.poll_stop = kb_pollers_stop,
	.event = futex_event,
	.main_thread_ends = futex_main_thread_ends,
	.disown = kb_life_disown,
};
