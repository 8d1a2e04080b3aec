/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module's ABI without the library. A function that returns an int gives
 * the ioctl's result or a negative errno; any other fails the test on error.
 */
#ifndef SELFTESTS_RAW_H
#define SELFTESTS_RAW_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>

#include <linux/kbarrier_layout.h>

#include "../common/check.h"
#include "../common/clock.h"
#include "../common/knobs.h"
#include "../common/task.h"

#define ROOT_VALUE offsetof(struct kbarrier_head, root.flag.value)
#define ROOT_GATE offsetof(struct kbarrier_head, root.flag.gate)

#define DYNAMIC KBARRIER_GROUP_DYNAMIC
#define SURVIVE (KBARRIER_GROUP_DYNAMIC | KBARRIER_GROUP_SURVIVE)

struct group {
	int fd;
	struct kbarrier_describe_args info;
	struct kbarrier_layout layout;
	struct kbarrier_head *head;
	struct kbarrier_slot *slots;
};

int raw_ioctl(int fd, unsigned long request, const void *arg);
/* On a descriptor of the device that is opened for this call alone. */
int device_ioctl(unsigned long request, const void *arg);

/* These return a descriptor. @name may be NULL when creating. */
int raw_create(__u32 count, __u32 algorithm, __u32 flags, const char *name);
int raw_open(const char *name);

/* Describes and maps the group behind @fd, which may be a failed result. */
struct group group_attach(int fd);
struct group group_new(__u32 count, __u32 flags); /* central, without a name */
void group_unmap(const struct group *group);
void group_close(const struct group *group);
struct kbarrier_describe_args group_describe(int fd);

int raw_join(const struct group *group, __u32 rank);
int raw_join_process(const struct group *group, __u32 rank);
int raw_leave(const struct group *group, __u32 rank);
int raw_dismiss(const struct group *group, __u32 rank);
int raw_poll_fd(const struct group *group, __u32 rank);
int raw_hand_off(const struct group *group, __u32 rank);
int raw_track(const struct group *group, __u32 rank, __u32 wanted);
int raw_wake(const struct group *group, __u32 offset);
/* Sleeps if the word at @offset and the alert are both 0. */
int raw_sleep(const struct group *group, __u32 rank, __u32 offset,
	      __u64 deadline);

/* The low bits of a slot's state. */
__u32 slot_state(const struct group *group, __u32 rank);
/* Changes them as the library would, keeping the ticket. */
void slot_set_state(const struct group *group, __u32 rank, __u32 state);

/* A child that has joined @rank and lingers. */
pid_t spawn_member(const struct group *group, __u32 rank);

/* A thread that joins, sleeps once and leaves. */
struct sleeper {
	const struct group *group;
	__u32 rank;
	__u32 offset;
	__u64 deadline; /* 0 for none */
	__u32 channel;
	pthread_t thread;
	int result;
};

/* Returns once the kernel has queued it. */
void sleeper_start(struct sleeper *sleeper);
int sleeper_result(struct sleeper *sleeper);

/* Two users that own nothing else. Only root can become them, and return. */
#define USER_A 61001
#define USER_B 61002
void become(uid_t uid);

/* Whether the machine is a throw-away one, whose settings a test may change. */
bool in_guest(void);

#endif /* SELFTESTS_RAW_H */
