// SPDX-License-Identifier: MIT
/*
 * Between two calls a script has no process of ours, so what it knows is kept
 * in a file beside the names: the count, and the scripts of its last round. The
 * record is the script's own, so the end of a peer fails only those who met
 * that peer. A job that starts again has no records, and nothing to trip over.
 *
 * A record's name is a letter, its script, and the name of the barrier's file.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "group/name_dir.h"
#include "group/name_files.h"
#include "peers.h"

#define RECORD 'r'
#define DRAFT 'd'
/* A record that "kbarrier abort" has renamed. Saving another keeps it. */
#define ABORTED 'a'

#define RECORD_NAME_SIZE (64 + KB_NAME_FILE_SIZE)

static const char *record_name(char *path, const struct peers *peers, char kind)
{
	const struct script *self = &peers->self;
	char file[KB_NAME_FILE_SIZE];

	/* Several callers may stand for one script. */
	if (kind == DRAFT)
		snprintf(file, sizeof(file), "@%d", getpid());
	else
		kb_name_file(file, peers->name);
	snprintf(path, RECORD_NAME_SIZE, "%c%llu.%llu.%llu%s", kind,
		 self->space, self->start, self->pid, file);
	return path;
}

/* Returns the name of the barrier's file, or NULL if @path is no record. */
static const char *parse(const char *path, struct script *owner)
{
	char *end;

	if (*path != RECORD && *path != DRAFT && *path != ABORTED)
		return NULL;
	owner->space = strtoull(path + 1, &end, 10);
	owner->start = *end == '.' ? strtoull(end + 1, &end, 10) : 0;
	owner->pid = *end == '.' ? strtoull(end + 1, &end, 10) : 0;
	return owner->pid ? end : NULL;
}

static void read_record(struct peers *peers)
{
	char path[RECORD_NAME_SIZE];
	int fd = openat(peers->dir, record_name(path, peers, RECORD),
			O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
	u32 count = 0;
	struct iovec parts[] = {
		{ &count, sizeof(count) },
		{ peers->known, (PEERS_MAX - 1) * sizeof(*peers->known) },
	};
	ssize_t length;

	peers->fresh = fd < 0;
	if (fd < 0)
		return;
	length = readv(fd, parts, ARRAY_SIZE(parts));
	close(fd);
	/* With another count, it is not the same scripts that are to meet. */
	if (length > (ssize_t)sizeof(count) && count == peers->count)
		peers->nr_known = (length - sizeof(count)) /
				  sizeof(*peers->known);
}

int records_load(struct peers *peers)
{
	char path[KB_NAMES_PATH_SIZE];

	peers->known = cli_alloc(PEERS_MAX, sizeof(*peers->known));
	peers->listed = cli_alloc(peers->count + 1, sizeof(*peers->listed));
	peers->dir = kb_names_find(geteuid(), true, path);
	if (peers->dir < 0)
		return peers->dir;
	if (peers->self.pid)
		read_record(peers);
	if (!peers->stands)
		return 0;
	peers->listed[0] = peers->self;
	peers_learn(peers);
	/* From now on an abort finds us, even as we go from this round. */
	return peers->fresh ? records_save(peers) : 0;
}

int records_save(const struct peers *peers)
{
	char draft[RECORD_NAME_SIZE], path[RECORD_NAME_SIZE];
	u32 count = peers->count;
	struct iovec parts[] = {
		{ &count, sizeof(count) },
		{ peers->known, peers->nr_known * sizeof(*peers->known) },
	};
	int fd, ret;

	if (!peers->self.pid)
		return 0;
	record_name(path, peers, RECORD);
	if (!peers->nr_known) {
		unlinkat(peers->dir, path, 0);
		return 0;
	}
	fd = openat(peers->dir, record_name(draft, peers, DRAFT),
		    O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
		    0600);
	if (fd < 0)
		return kb_errno(fd);
	ret = kb_errno(fchmod(fd, 0600)) ?:
		      kb_errno(writev(fd, parts, ARRAY_SIZE(parts)));
	close(fd);
	if (ret == (int)(parts[0].iov_len + parts[1].iov_len))
		ret = kb_errno(renameat(peers->dir, draft, peers->dir, path));
	else if (ret >= 0)
		ret = -ENOSPC;
	if (ret)
		unlinkat(peers->dir, draft, 0);
	return ret;
}

void records_forget(const struct peers *peers)
{
	char path[RECORD_NAME_SIZE];

	unlinkat(peers->dir, record_name(path, peers, RECORD), 0);
	unlinkat(peers->dir, record_name(path, peers, ABORTED), 0);
}

bool records_aborted(const struct peers *peers)
{
	char path[RECORD_NAME_SIZE];
	struct stat st;

	return !fstatat(peers->dir, record_name(path, peers, ABORTED), &st, 0);
}

/* Also mark the others' records at the barrier with this @file, if any. */
static int visit(int dir, const char *file)
{
	DIR *stream = kb_names_list(dir);
	const struct dirent *entry;
	int marked = 0;

	if (!stream)
		return 0;
	while ((entry = readdir(stream))) {
		const char *path = entry->d_name;
		struct script owner;
		const char *at = parse(path, &owner);

		if (at && script_has_ended(&owner))
			unlinkat(dir, path, 0);
		else if (at && file && *path != DRAFT && !strcmp(at, file))
			marked += !renameat(dir, path, dir,
					    cli_format("%c%s", ABORTED,
						       path + 1));
	}
	closedir(stream);
	return marked;
}

void records_sweep(int dir)
{
	visit(dir, NULL);
}

int records_abort(const char *name)
{
	char path[KB_NAMES_PATH_SIZE], file[KB_NAME_FILE_SIZE];
	int dir, marked;

	if (strlen(name) > KBARRIER_MAX_NAME)
		return 0;
	dir = kb_names_find(geteuid(), false, path);
	if (dir < 0)
		return 0;
	kb_name_file(file, name);
	marked = visit(dir, file);
	close(dir);
	return marked;
}
