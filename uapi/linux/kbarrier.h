/* SPDX-License-Identifier: (GPL-2.0 WITH Linux-syscall-note) OR MIT */
/*
 * The ioctls of /dev/kbarrier. <linux/kbarrier_layout.h> describes the pages
 * that a group's file descriptor maps.
 *
 * Every structure has the same layout for 32-bit and 64-bit programs. Unknown
 * flags and non-zero padding are refused with EINVAL, and a call that fails
 * changes nothing.
 */
#ifndef _UAPI_LINUX_KBARRIER_H
#define _UAPI_LINUX_KBARRIER_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define KBARRIER_DEVICE "/dev/kbarrier"

#define KBARRIER_COUNT_LIMIT 4096
#define KBARRIER_FANIN_LIMIT 16
/* The ranks that one thread can hold over all groups; likewise one process. */
#define KBARRIER_THREAD_RANKS_LIMIT 16384
/* A name is 1 to 63 printable ASCII characters, padded with NULs. */
#define KBARRIER_NAME_SIZE 64

#define KBARRIER_ALG_COUNTER 1
#define KBARRIER_ALG_CENTRAL 2
#define KBARRIER_ALG_COMBINING 3
#define KBARRIER_ALG_MCS 4
#define KBARRIER_ALG_TOURNAMENT 5
#define KBARRIER_ALG_DISSEMINATION 6
#define KBARRIER_ALG_BUTTERFLY 7
#define KBARRIER_ALG_RING 8

/* Members only spin: KBARRIER_IOC_SLEEP fails with EOPNOTSUPP. */
#define KBARRIER_GROUP_NOSLEEP (1U << 0)
/* Each area has a page of its own, on the NUMA node of its member. */
#define KBARRIER_GROUP_NUMA (1U << 1)
/* One member runs a function between the last arrival and the release. */
#define KBARRIER_GROUP_COMPLETION (1U << 2)
/* Members come and go, and count is their most. Needs KBARRIER_ALG_CENTRAL. */
#define KBARRIER_GROUP_DYNAMIC (1U << 3)
/* A death does not break the group. Needs KBARRIER_GROUP_DYNAMIC. */
#define KBARRIER_GROUP_SURVIVE (1U << 4)
/* The pages end with a staging area; not with COMPLETION or DYNAMIC. */
#define KBARRIER_GROUP_DATA (1U << 6)

/**
 * struct kbarrier_shape - everything that decides a group's layout
 * @count: the number of ranks, 1 to KBARRIER_COUNT_LIMIT
 * @algorithm: a KBARRIER_ALG_* value
 * @fanin: 2 to KBARRIER_FANIN_LIMIT for combining, tournament and
 *	dissemination, where 0 asks for the classic 2; otherwise 0
 * @flags: KBARRIER_GROUP_* bits
 * @cpus: the number of possible CPUs; 0 when creating, the kernel fills it in
 * @page_size: in bytes; 0 when creating, the kernel fills it in
 */
struct kbarrier_shape {
	__u32 count;
	__u32 algorithm;
	__u32 fanin;
	__u32 flags;
	__u32 cpus;
	__u32 page_size;
};

/**
 * struct kbarrier_create_args - argument of KBARRIER_IOC_CREATE
 * @shape: the group to create
 * @name: all NULs for a group without a name. A name belongs to the caller's
 *	effective user and IPC namespace; one that is in use gives EEXIST.
 * @pad: zero
 */
struct kbarrier_create_args {
	struct kbarrier_shape shape;
	char name[KBARRIER_NAME_SIZE];
	__u32 pad[4];
};

/**
 * struct kbarrier_open_args - argument of KBARRIER_IOC_OPEN
 * @name: the name of one of the caller's groups, or else ENOENT
 * @pad: zero
 */
struct kbarrier_open_args {
	char name[KBARRIER_NAME_SIZE];
	__u32 pad[2];
};

/**
 * struct kbarrier_quota - how much of something is in use
 * @used: now
 * @limit: KBARRIER_IOC_CREATE gives EDQUOT rather than go above this
 */
struct kbarrier_quota {
	__aligned_u64 used;
	__aligned_u64 limit;
};

/**
 * struct kbarrier_usage_args - result of KBARRIER_IOC_USAGE
 * @groups: of the user that the caller's groups count against
 * @memory: that user's, in bytes
 * @total_memory: that of all users
 * @pad: zero
 */
struct kbarrier_usage_args {
	struct kbarrier_quota groups;
	struct kbarrier_quota memory;
	struct kbarrier_quota total_memory;
	__u32 pad[4];
};

/**
 * struct kbarrier_describe_args - result of KBARRIER_IOC_DESCRIBE
 * @shape: the group's shape, complete
 * @id: the name of its directory in sysfs; never reused
 * @size: the length to map, from offset 0 and with MAP_SHARED
 * @joined: how many members it has now
 * @pad: zero
 */
struct kbarrier_describe_args {
	struct kbarrier_shape shape;
	__aligned_u64 id;
	__u32 size;
	__u32 joined;
	__u32 pad[4];
};

#define KBARRIER_RANK_ANY 0xffffffffU

/**
 * struct kbarrier_rank_args - argument of the ioctls that name a member
 * @rank: its rank; the two that join also take KBARRIER_RANK_ANY
 * @pad: zero
 */
struct kbarrier_rank_args {
	__u32 rank;
	__u32 pad;
};

#define KBARRIER_FOREVER 0xffffffffffffffffULL

/**
 * struct kbarrier_sleep_args - argument of KBARRIER_IOC_SLEEP
 * @deadline: absolute CLOCK_MONOTONIC nanoseconds, or KBARRIER_FOREVER
 * @rank: a member that is the calling thread or its process, or else EPERM
 * @offset: of a 32-bit word in the mapping
 * @expected: sleep only if the word holds this, or else EAGAIN
 * @alert: and only if the header's alert word holds this, or else EAGAIN
 * @channel: 0 to 31, for a waker to tell sleepers on one word apart
 * @pad: zero
 */
struct kbarrier_sleep_args {
	__aligned_u64 deadline;
	__u32 rank;
	__u32 offset;
	__u32 expected;
	__u32 alert;
	__u32 channel;
	__u32 pad;
};

#define KBARRIER_WAKE_ALL 0xffffffffU

/**
 * struct kbarrier_wake_args - argument of KBARRIER_IOC_WAKE
 * @offset: of the word whose sleepers to wake, or KBARRIER_WAKE_ALL. The root
 *	flag's gate and KBARRIER_WAKE_ALL also wake those who poll.
 * @spare: a bit for each channel to leave asleep; 0 with KBARRIER_WAKE_ALL
 */
struct kbarrier_wake_args {
	__u32 offset;
	__u32 spare;
};

/**
 * struct kbarrier_track_args - argument of KBARRIER_IOC_TRACK
 * @rank: a member that is the calling thread or its process, or else EPERM
 * @wanted: 1 to have its slot's sched word kept, as it is from joining on; or 0
 *	to spare its context switches that, unless hand-offs pay on this kernel
 * @pad: zero
 */
struct kbarrier_track_args {
	__u32 rank;
	__u32 wanted;
	__u32 pad[2];
};

/**
 * struct kbarrier_checked_args - argument of KBARRIER_IOC_CHECKED
 * @id: of the group that the caller means; any other gives EBADF
 * @args: the address of @request's argument
 * @request: any other ioctl on a group
 * @reached: set to 1 if the descriptor is that group's, even if @request then
 *	fails. Other files fail with errors of their own, and leave this alone.
 * @pad: zero
 */
struct kbarrier_checked_args {
	__aligned_u64 id;
	__aligned_u64 args;
	__u32 request;
	__u32 reached;
	__u32 pad[2];
};

#define KBARRIER_IOC_MAGIC 0xBB

/* On the device. The first two return a group's close-on-exec descriptor. */
#define KBARRIER_IOC_CREATE \
	_IOW(KBARRIER_IOC_MAGIC, 0x00, struct kbarrier_create_args)
#define KBARRIER_IOC_OPEN \
	_IOW(KBARRIER_IOC_MAGIC, 0x01, struct kbarrier_open_args)
#define KBARRIER_IOC_USAGE \
	_IOR(KBARRIER_IOC_MAGIC, 0x02, struct kbarrier_usage_args)

/* On a group. */
#define KBARRIER_IOC_DESCRIBE \
	_IOR(KBARRIER_IOC_MAGIC, 0x10, struct kbarrier_describe_args)
/* Frees the group's name for another group. Only its owner may. */
#define KBARRIER_IOC_UNLINK _IO(KBARRIER_IOC_MAGIC, 0x11)
/* Makes the calling thread a member, and returns its rank. */
#define KBARRIER_IOC_JOIN \
	_IOW(KBARRIER_IOC_MAGIC, 0x12, struct kbarrier_rank_args)
/* Ends a membership of the calling thread or process, which then cannot die. */
#define KBARRIER_IOC_LEAVE \
	_IOW(KBARRIER_IOC_MAGIC, 0x13, struct kbarrier_rank_args)
/* Returns 0 when woken, or fails with EAGAIN, ETIMEDOUT or EINTR. */
#define KBARRIER_IOC_SLEEP \
	_IOW(KBARRIER_IOC_MAGIC, 0x14, struct kbarrier_sleep_args)
/* Returns how many sleepers it woke. */
#define KBARRIER_IOC_WAKE \
	_IOW(KBARRIER_IOC_MAGIC, 0x15, struct kbarrier_wake_args)
/* Returns a close-on-exec descriptor, readable while kbarrier_poll_ready(). */
#define KBARRIER_IOC_POLL_FD \
	_IOW(KBARRIER_IOC_MAGIC, 0x16, struct kbarrier_rank_args)
/* Gives the CPU to that member if it is queued there. Returns 1 if so, or 0. */
#define KBARRIER_IOC_HAND_OFF \
	_IOW(KBARRIER_IOC_MAGIC, 0x17, struct kbarrier_rank_args)
/* As JOIN, but for the calling process: any of its threads may act for it. */
#define KBARRIER_IOC_JOIN_PROCESS \
	_IOW(KBARRIER_IOC_MAGIC, 0x18, struct kbarrier_rank_args)
/* As LEAVE, for a rank that the calling process or any of its threads holds. */
#define KBARRIER_IOC_DISMISS \
	_IOW(KBARRIER_IOC_MAGIC, 0x19, struct kbarrier_rank_args)
/* Makes a request through a descriptor that may have been closed and reused. */
#define KBARRIER_IOC_CHECKED \
	_IOWR(KBARRIER_IOC_MAGIC, 0x1a, struct kbarrier_checked_args)
/* Says whether the member's sched word is worth keeping. */
#define KBARRIER_IOC_TRACK \
	_IOW(KBARRIER_IOC_MAGIC, 0x1b, struct kbarrier_track_args)

/*
 * A process that has lost its descriptor still has the mapping. msync() with
 * MS_SYNC on the first page alone wakes all, ends the caller's members whose
 * slots are given up, and returns one more than a new, read-only descriptor.
 * That can free a rank before its LEAVE, so no thread of a process may join
 * while another is leaving.
 */

#endif /* _UAPI_LINUX_KBARRIER_H */
