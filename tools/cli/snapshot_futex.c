// SPDX-License-Identifier: MIT
/*
 * The groups on the futex back end, found among the open files of the
 * processes that we may inspect.
 *
 * Their pages are copied, not mapped, so whatever a holder does to its file
 * costs us no more than a short read. A snapshot writes nothing and takes no
 * lock: a group cannot tell that it is watched.
 */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backends/backends.h"
#include "group/name_dir.h"
#include "snapshot.h"

#define MEMFD_LINK "/memfd:kbarrier (deleted)"

/* The start of a group's memory. */
struct pages {
	struct kbarrier_head head;
	struct kbarrier_slot slots[];
};

static u32 pid_namespace(const char *process)
{
	return kb_namespace(cli_format("/proc/%s/ns/pid", process));
}

static const char *state_name(u32 cause)
{
	switch (cause & KBARRIER_CAUSE_MASK) {
	case KBARRIER_CAUSE_DEAD:
		return "dead";
	case KBARRIER_CAUSE_ABORTED:
		return "aborted";
	case KBARRIER_CAUSE_LEFT:
		return "left";
	default:
		return cause ? "unknown" : "ok";
	}
}

/* The same reckoning as behind the module's "episodes" and "missing". */
static void find_progress(struct group_view *group, const struct pages *pages,
			  bool dynamic)
{
	u32 passed = dynamic ? pages->head.root.flag.value :
			       pages->slots[0].entered;
	bool begun = false;

	for (u32 i = 0; i < group->count && !dynamic; i++)
		if (!kbarrier_reached(pages->slots[i].entered, passed))
			passed = pages->slots[i].entered;
	group->episode = passed;

	for (u32 i = 0; i < group->count; i++) {
		const struct kbarrier_slot *slot = &pages->slots[i];
		struct rank_view *rank = &group->ranks[i];

		if (dynamic && rank->state != KBARRIER_SLOT_JOINED)
			continue;
		rank->missing = kbarrier_reached(passed, slot->entered);
		if (rank->missing)
			continue;
		begun = true;
		if (slot->since && slot->since < group->time &&
		    slot->since_episode == slot->entered)
			rank->waiting_ns = group->time - slot->since;
	}
	/* Nobody is missing until somebody has arrived. */
	for (u32 i = 0; i < group->count && !begun; i++)
		group->ranks[i].missing = false;
}

static void read_ranks(struct group_view *group, const struct pages *pages)
{
	u32 ours = pid_namespace("self");

	for (u32 i = 0; i < group->count; i++) {
		const struct kbarrier_slot *slot = &pages->slots[i];
		struct rank_view *rank = &group->ranks[i];

		rank->state = slot->state & KBARRIER_SLOT_MASK;
		if (rank->state == KBARRIER_SLOT_FREE)
			continue;
		rank->episode = slot->entered;
		rank->late = slot->late;
		if (slot->pid_ns == ours) {
			rank->pid = slot->pid;
			rank->tid = slot->tid;
		} else {
			rank->inner_pid = slot->pid;
			rank->pid_ns = slot->pid_ns;
		}
	}
}

static struct group_view *read_group(int fd, const struct kbarrier_shape *shape)
{
	size_t size = sizeof(struct pages) +
		      shape->count * sizeof(struct kbarrier_slot);
	struct pages *pages = cli_alloc(1, size);
	const struct kbarrier_header *header = &pages->head.header;
	struct group_view *group = NULL;

	if (pread(fd, pages, size, 0) == (ssize_t)size) {
		group = group_view_new(KBARRIER_BACKEND_FUTEX, shape->count);
		memcpy(group->name, header->name, sizeof(header->name));
		snprintf(group->algorithm, sizeof(group->algorithm), "%s",
			 kbarrier_alg_name(shape->algorithm));
		snprintf(group->state, sizeof(group->state), "%s",
			 state_name(header->cause));
		read_ranks(group, pages);
		find_progress(group, pages,
			      shape->flags & KBARRIER_GROUP_DYNAMIC);
	}
	free(pages);
	return group;
}

/* Find or add the group behind the O_PATH descriptor @path, if it is one. */
static struct group_view *get_group(struct group_view **groups, int path,
				    char kind)
{
	struct group_view *group;
	struct kbarrier probe;
	const char *id;
	struct stat st;
	int fd;

	if (fstat(path, &st) || !S_ISREG(st.st_mode))
		return NULL;
	id = cli_format("%c%llu", kind, (u64)st.st_ino);
	for (group = *groups; group; group = group->next)
		if (group->device == st.st_dev && !strcmp(group->id, id))
			return group;

	fd = open(cli_format("/proc/self/fd/%d", path),
		  O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return NULL;
	/* This checks the magic number, the shape and the size. */
	if (!kb_futex_backend.describe(&probe, fd))
		group = read_group(fd, &probe.shape);
	close(fd);
	if (!group)
		return NULL;

	snprintf(group->id, sizeof(group->id), "%c%llu", kind, (u64)st.st_ino);
	group->device = st.st_dev;
	group->owner = st.st_uid;
	group->next = *groups;
	*groups = group;
	return group;
}

/* What the process @pid calls itself: the last number of its NSpid line. */
static u32 inner_pid(const char *pid)
{
	char status[4096], *line;

	cli_read(AT_FDCWD, cli_format("/proc/%s/status", pid), status,
		 sizeof(status));
	line = strstr(status, "\nNSpid:\t");
	if (!line)
		return 0;
	*strchrnul(line + 1, '\n') = '\0';
	return strtoul(strrchr(line, '\t'), NULL, 10);
}

/* Members in a container get the pid that their process has out here. */
static void translate_pids(struct group_view *group, const char *holder)
{
	u32 ns = pid_namespace(holder), inner;

	if (ns == pid_namespace("self"))
		return;
	inner = inner_pid(holder);
	for (u32 i = 0; inner && i < group->count; i++)
		if (group->ranks[i].pid_ns == ns &&
		    group->ranks[i].inner_pid == inner)
			group->ranks[i].pid = strtoul(holder, NULL, 10);
}

/* The letter that starts the id of a group behind this link, or else 0. */
static char kind_of(const char *target)
{
	if (!strcmp(target, MEMFD_LINK))
		return 'm';
	return strstr(target, KB_NAMES_DIRECTORY) == target ? 'f' : 0;
}

/* By now the link may lead to a device: do not open that. */
static int open_path(int dir, const char *fd, const char *target)
{
	return kind_of(target) ? openat(dir, fd, O_PATH | O_CLOEXEC) : -1;
}

static bool add_group(const char *pid, int dir, const char *fd,
		      const char *target, void *groups)
{
	int path = open_path(dir, fd, target);
	struct group_view *group;

	if (path < 0)
		return false;
	group = get_group(groups, path, kind_of(target));
	close(path);
	if (group)
		translate_pids(group, pid);
	return false;
}

struct group_view *snapshot_futex(void)
{
	struct group_view *groups = NULL;

	cli_each_fd(add_group, &groups);
	return groups;
}

static bool reopen(const char *pid, int dir, const char *fd, const char *target,
		   void *arg)
{
	int path = open_path(dir, fd, target);
	struct group_search *search = arg;
	struct stat st;

	(void)pid;
	if (path < 0)
		return false;
	if (!fstat(path, &st) && st.st_dev == search->group->device &&
	    st.st_ino == strtoull(search->group->id + 1, NULL, 10))
		search->fd = kb_errno(open(cli_format("/proc/self/fd/%d", path),
					   O_RDWR | O_CLOEXEC));
	close(path);
	return search->fd >= 0;
}

int snapshot_open_futex(const struct group_view *group)
{
	struct group_search search = { group, -ESRCH };

	cli_each_fd(reopen, &search);
	return search.fd;
}
