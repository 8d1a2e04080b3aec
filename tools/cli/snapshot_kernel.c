// SPDX-License-Identifier: MIT
/* The module's groups, from sysfs. Any of them may end while we read. */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "backends/backends.h"
#include "pidfd.h"
#include "snapshot.h"

#define GROUP_LINK "anon_inode:[kbarrier]"

/* Eight digits and a comma for each 32 ranks. */
#define MASK_SIZE (KBARRIER_COUNT_LIMIT / 32 * 9 + 1)

/* Whatever cannot be read counts as 0. */
static u64 number(int dir, const char *file)
{
	u64 value;

	return cli_read_number(dir, file, &value) ? 0 : value;
}

/* A rank has no directory until somebody has joined it. */
static void read_rank(int group_dir, u32 index, struct rank_view *rank)
{
	int dir = openat(group_dir, cli_format("members/%u", index),
			 O_PATH | O_CLOEXEC);
	char state[16];

	if (dir < 0)
		return;
	cli_read(dir, "state", state, sizeof(state));
	for (u32 i = 0; i <= KBARRIER_SLOT_MASK; i++)
		if (!strcmp(state, rank_state_name(i)))
			rank->state = i;
	if (rank->state != KBARRIER_SLOT_FREE) {
		rank->pid = number(dir, "pid");
		rank->tid = number(dir, "tid");
		rank->episode = number(dir, "episode");
		rank->late = number(dir, "late");
		rank->waiting_ns = number(dir, "waiting_ns");
	}
	close(dir);
}

/* The mask is in words of 32 bits, the highest first. */
static int read_missing(int dir, struct group_view *group)
{
	char mask[MASK_SIZE], *text = mask;
	int err = cli_read(dir, "missing_mask", mask, sizeof(mask));

	for (u32 word = kbarrier_div_up(group->count, 32); *text && word--;) {
		unsigned long bits = strtoul(text, &text, 16);

		for (u32 rank = word * 32; bits && rank < group->count;
		     rank++, bits >>= 1)
			group->ranks[rank].missing = bits & 1;
		text += *text == ',';
	}
	return err;
}

static struct group_view *read_group(int dir, const char *id)
{
	u64 count = number(dir, "count");
	struct group_view *group;

	if (!count || count > KBARRIER_COUNT_LIMIT)
		return NULL;
	group = group_view_new(KBARRIER_BACKEND_KERNEL, count);
	snprintf(group->id, sizeof(group->id), "%.20s", id);
	group->episode = number(dir, "episodes");
	group->sleeps = number(dir, "sleeps");
	group->wakes = number(dir, "wakes");
	group->owner = number(dir, "owner");
	group->hidden = cli_read(dir, "name", group->name, sizeof(group->name));
	cli_read(dir, "algorithm", group->algorithm, sizeof(group->algorithm));
	for (u32 rank = 0; rank < count; rank++)
		read_rank(dir, rank, &group->ranks[rank]);

	/* If these last reads succeed, the group was there for all of them. */
	if (!read_missing(dir, group) &&
	    !cli_read(dir, "state", group->state, sizeof(group->state)))
		return group;
	free(group);
	return NULL;
}

struct group_view *snapshot_kernel(void)
{
	DIR *stream = opendir(CLI_SYSFS "/groups");
	struct group_view *groups = NULL, *group;
	const char *id;
	int dir;

	if (!stream && errno == ENOENT)
		return NULL;
	if (!stream)
		cli_fail("cannot read " CLI_SYSFS "/groups: %s",
			 cli_explain(-errno));
	while ((id = cli_next_number(stream))) {
		dir = openat(dirfd(stream), id, O_PATH | O_CLOEXEC);
		if (dir < 0)
			continue;
		group = read_group(dir, id);
		close(dir);
		if (group) {
			group->next = groups;
			groups = group;
		}
	}
	return groups;
}

/* Keep @fd if it is the group that we are after, and close it if not. */
static bool try_fd(struct group_search *search, int fd)
{
	struct kbarrier_describe_args args = {};

	if (fd < 0)
		return false;
	if (ioctl(fd, KBARRIER_IOC_DESCRIBE, &args) ||
	    args.id != strtoull(search->group->id, NULL, 10)) {
		close(fd);
		return false;
	}
	search->fd = fd;
	return true;
}

/* The module's files cannot be opened through /proc, so copy a holder's. */
static bool borrow(const char *pid, int dir, const char *fd, const char *target,
		   void *search)
{
	int process, copy;

	(void)dir;
	if (strcmp(target, GROUP_LINK))
		return false;
	process = cli_pidfd_open((pid_t)strtol(pid, NULL, 10));
	if (process < 0)
		return false;
	copy = cli_pidfd_getfd(process, (int)strtol(fd, NULL, 10));
	close(process);
	return try_fd(search, copy);
}

int snapshot_open_kernel(const struct group_view *group)
{
	struct group_search search = { group, -EPERM };
	int device = *group->name ? kb_kernel_device() : -1;

	if (device >= 0) {
		try_fd(&search, kb_kernel_open(device, group->name));
		close(device);
	}
	if (search.fd < 0)
		cli_each_fd(borrow, &search);
	if (search.fd < 0 &&
	    access(cli_format(CLI_SYSFS "/groups/%s", group->id), F_OK))
		return -ESRCH;
	return search.fd;
}
