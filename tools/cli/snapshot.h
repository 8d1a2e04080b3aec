/* SPDX-License-Identifier: MIT */
/*
 * The groups on this machine, seen from outside and alike on both back ends.
 * Their members do not stop for this, so a snapshot may mix two moments.
 */
#ifndef CLI_SNAPSHOT_H
#define CLI_SNAPSHOT_H

#include <linux/kbarrier_layout.h>
#include <sys/types.h>

#include "cli.h"

/**
 * struct rank_view - a rank of a group
 * @state: KBARRIER_SLOT_*
 * @pid: as we number processes, or 0 if that is unknown
 * @tid: likewise
 * @episode: how many it has arrived at
 * @late: in how many it found others asleep, waiting for it
 * @waiting_ns: for how long it has waited in this one
 * @missing: others have arrived, and it has not
 * @inner_pid: futex back end: its process, within @pid_ns
 * @pid_ns: futex back end: the inode number of its PID namespace
 */
struct rank_view {
	u32 state;
	u32 pid;
	u32 tid;
	u32 episode;
	u32 late;
	u64 waiting_ns;
	bool missing;
	u32 inner_pid;
	u32 pid_ns;
};

/**
 * struct group_view - a group
 * @next: in the snapshot
 * @id: its directory in sysfs, or a letter and the inode number of its memory
 * @device: futex back end: the file system of that inode
 * @name: empty if it has none, or if it is @hidden
 * @hidden: its name and pids are another user's secret
 * @backend: an enum kbarrier_backend
 * @algorithm: its name
 * @state: "ok", or why it broke
 * @owner: the user who created it
 * @count: its number of @ranks
 * @joined: how many of them are members now
 * @missing: how many of them are missing
 * @episode: how many have passed, which is the number of the current one
 * @waiting_ns: the longest wait of any member in that episode
 * @sleeps: kernel back end: how often a member went to sleep
 * @wakes: kernel back end: how often one was woken
 * @time: when it was read
 * @ranks: all of them, joined or not
 */
struct group_view {
	struct group_view *next;
	char id[24];
	dev_t device;
	char name[KBARRIER_NAME_SIZE + 1];
	bool hidden;
	u32 backend;
	char algorithm[24];
	char state[16];
	u32 owner;
	u32 count;
	u32 joined;
	u32 missing;
	u32 episode;
	u64 waiting_ns;
	u64 sleeps;
	u64 wakes;
	u64 time;
	struct rank_view ranks[];
};

/* snapshot.c */

/* A list in the order of the ids, or NULL if there are no groups. */
struct group_view *snapshot_take(void);
void snapshot_free(struct group_view *groups);
/* The entry of @groups that is an earlier or later view of @group, or NULL. */
struct group_view *snapshot_find(struct group_view *groups,
				 const struct group_view *group);
struct group_view *group_view_new(u32 backend, u32 count);
bool group_is_ok(const struct group_view *group);
/* Whether a GROUP operand is its id or its name. */
bool group_is_called(const struct group_view *group, const char *wanted);
cli_noreturn void group_not_found(const char *wanted);
const char *rank_state_name(u32 state);

/* snapshot_kernel.c and snapshot_futex.c: each lists its own, unsorted */

struct group_view *snapshot_kernel(void);
struct group_view *snapshot_futex(void);

/* The group that one of the two below is after, and what it has got so far. */
struct group_search {
	const struct group_view *group;
	int fd;
};

/* Each returns a descriptor to import, or -ESRCH if the group has gone. */
int snapshot_open_kernel(const struct group_view *group);
int snapshot_open_futex(const struct group_view *group);

/* describe.c */

/* A group that has waited for this long deserves attention. */
#define STUCK_NS KB_SEC

/* Its command and what it is doing, or NULL where that is unknown. */
struct process {
	const char *command;
	const char *state;
};

struct process describe_process(const struct rank_view *rank);
/* Such as "rank 2 (pid 4711, solver)". */
const char *describe_rank(const struct group_view *group, u32 rank);
/* Who broke the group, or else who is missing. */
const char *describe_absent(const struct group_view *group);
const char *describe_name(const struct group_view *group);
const char *describe_wait(u64 ns);
enum cli_style group_style(const struct group_view *group);

/* The cells that a group's row starts with, in every table of groups. */
#define GROUP_HEADINGS "ID|NAME|STATE"
void group_cells(const struct group_view *group);

/* These add to a JSON object that is open. */
void group_json(const struct group_view *group);
void rank_json(const struct group_view *group, u32 rank);

#endif /* CLI_SNAPSHOT_H */
