// SPDX-License-Identifier: MIT
/* The kernel back end: the module sleeps, wakes, polls and reports deaths. */
#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "backends.h"
#include "kernel_fd.h"

#define HANDOVER_MS 200
#define NAP_NS (10 * KB_MSEC)

int kb_kernel_device(void)
{
	int fd = kb_errno(open(KBARRIER_DEVICE, O_RDWR | O_CLOEXEC));

	if (fd == -ENOENT || fd == -ENXIO)
		return -ENODEV;
	return fd == -EPERM ? -EACCES : fd;
}

int kb_kernel_create(int device, const struct kbarrier_shape *shape,
		     const char *name)
{
	struct kbarrier_create_args args = { .shape = *shape };
	int fd;

	if (name)
		memcpy(args.name, name, sizeof(args.name));
	fd = kb_errno(ioctl(device, KBARRIER_IOC_CREATE, &args));
	/* The shape is valid, so this is a module of release 1.0. */
	if (fd == -EINVAL && (shape->flags & KBARRIER_GROUP_DATA))
		return -EOPNOTSUPP;
	return fd;
}

int kb_kernel_open(int device, const char *name)
{
	struct kbarrier_open_args args = {};

	memcpy(args.name, name, sizeof(args.name));
	return kb_errno(ioctl(device, KBARRIER_IOC_OPEN, &args));
}

int kb_kernel_unlink(struct kbarrier *group)
{
	return kb_kernel_request(group, KBARRIER_IOC_UNLINK, NULL);
}

static int kernel_describe(struct kbarrier *group, int fd)
{
	struct kbarrier_describe_args args = {};

	if (ioctl(fd, KBARRIER_IOC_DESCRIBE, &args) ||
	    !kbarrier_shape_valid(&args.shape))
		return -EINVAL;
	group->shape = args.shape;
	group->id = args.id;
	kb_kernel_adopt(group, fd);
	return 0;
}

static int rank_ioctl(struct kbarrier_member *me, u32 request, u32 rank)
{
	struct kbarrier_rank_args args = { .rank = rank };

	return kb_kernel_request(me->group, request, &args);
}

static bool looks_free(const struct kbarrier *group, u32 rank)
{
	for (u32 i = 0; i < group->shape.count; i++)
		if ((rank == i || rank == KBARRIER_RANK_ANY) &&
		    kb_slot_state(&group->slots[i]) == KBARRIER_SLOT_FREE)
			return true;
	return false;
}

static int kernel_join(struct kbarrier_member *me, u32 rank)
{
	u32 request = me->thread ? KBARRIER_IOC_JOIN :
				   KBARRIER_IOC_JOIN_PROCESS;
	int ret = rank_ioctl(me, request, rank);

	/* A slot is freed a moment before its last holder tells the module. */
	for (int ms = 0; ms < HANDOVER_MS; ms++) {
		if (ret != -EBUSY || !looks_free(me->group, rank))
			break;
		usleep(1000);
		ret = rank_ioctl(me, request, rank);
	}
	/* A module of release 1.0 has no process members. */
	if (ret < 0)
		return ret == -ENOTTY ? -EOPNOTSUPP : ret;
	me->rank = ret;
	me->state = kb_load(&me->group->slots[ret].state);
	return 0;
}

static void kernel_leave(struct kbarrier_member *me)
{
	/* If its thread has vanished, the rank may have a new holder. */
	if (!kb_is_foreign(me))
		rank_ioctl(me, KBARRIER_IOC_LEAVE, me->rank);
	else if (kb_ticket_of(kb_load(&me->slot->state)) ==
		 kb_ticket_of(me->state))
		rank_ioctl(me, KBARRIER_IOC_DISMISS, me->rank);
}

/* With no descriptor to sleep on, the member has to keep looking. */
static kb_noinline void nap(struct kbarrier_member *me, const u32 *gate,
			    u32 expected, u64 deadline)
{
	int state;
	u64 now;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	while (kb_load(gate) == expected &&
	       kb_load(&me->head->header.alert) == me->alert &&
	       (now = kb_now()) < deadline)
		usleep(kb_min(deadline - now, NAP_NS) / KB_USEC);
	pthread_setcancelstate(state, NULL);
}

static int kernel_sleep(struct kbarrier_member *me, u32 *gate, u32 expected,
			u32 channel, u64 deadline)
{
	struct kbarrier_sleep_args args = {
		.deadline = deadline,
		.rank = me->rank,
		.offset = kb_offset(me->group, gate),
		.expected = expected,
		.alert = me->alert,
		.channel = channel,
	};
	int err = kb_kernel_request(me->group, KBARRIER_IOC_SLEEP, &args);

	if (err != -EMFILE && err != -ENFILE && err != -ENOMEM)
		return kb_sleep_result(err);
	nap(me, gate, expected, deadline);
	return 0;
}

static void wake_offset(struct kbarrier *group, u32 offset, u32 spare)
{
	struct kbarrier_wake_args args = { .offset = offset, .spare = spare };

	kb_kernel_request(group, KBARRIER_IOC_WAKE, &args);
}

static void kernel_wake(struct kbarrier *group, u32 *gate, u32 spare)
{
	wake_offset(group, kb_offset(group, gate), spare);
}

static void kernel_wake_all(struct kbarrier *group)
{
	wake_offset(group, KBARRIER_WAKE_ALL, 0);
}

static bool kernel_hand_off(struct kbarrier_member *me, u32 rank)
{
	return rank_ioctl(me, KBARRIER_IOC_HAND_OFF, rank) > 0;
}

static void kernel_track(struct kbarrier_member *me, bool wanted)
{
	struct kbarrier_track_args args = { .rank = me->rank,
					    .wanted = wanted };

	kb_kernel_request(me->group, KBARRIER_IOC_TRACK, &args);
}

static int kernel_poll_open(struct kbarrier_member *me)
{
	return rank_ioctl(me, KBARRIER_IOC_POLL_FD, me->rank);
}

static void kernel_event(struct kbarrier *group, enum kb_event event)
{
	if (event == KB_CLOSING)
		kb_kernel_close(group);
}

const struct kb_backend kb_kernel_backend = {
	.id = KBARRIER_BACKEND_KERNEL,
	.describe = kernel_describe,
	.join = kernel_join,
	.leave = kernel_leave,
	.sleep = kernel_sleep,
	.wake = kernel_wake,
	.wake_all = kernel_wake_all,
	.hand_off = kernel_hand_off,
	.track = kernel_track,
	.poll_open = kernel_poll_open,
	.event = kernel_event,
};
