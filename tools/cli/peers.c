// SPDX-License-Identifier: MIT
/*
 * The roster of a group: a file beside the names, which the group's callers
 * hold as they would a name's, so that it goes when they do. Each writes the
 * script that it stands for at its rank, after it joins and before it arrives.
 * So when a round has passed, all its scripts are listed.
 */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "group/name_files.h"
#include "state/group.h"
#include "peers.h"

static int create(int dir, const char *file)
{
	char draft[KB_NAME_FILE_SIZE];
	int fd = kb_name_draft(dir, draft), err;

	if (fd < 0)
		return fd;
	err = kb_name_publish(dir, draft, file);
	if (!err)
		return fd;
	kb_name_drop(dir, draft, fd);
	return err;
}

int peers_open_roster(struct peers *peers, struct kbarrier *group)
{
	char key[sizeof(peers->roster_name)], file[KB_NAME_FILE_SIZE];
	int fd;

	/* No name contains a newline. */
	snprintf(key, sizeof(key), "\n%c%llu", group->id ? 'k' : 'f',
		 group->id ?: (u64)group->name_fd.inode);
	kb_name_file(file, key);
	memcpy(peers->roster_name, file, sizeof(peers->roster_name));
	do {
		fd = kb_name_hold(peers->dir, file);
		if (fd == -ENOENT)
			fd = create(peers->dir, file);
	} while (fd == -ESTALE);
	peers->roster = fd;
	return fd < 0 ? fd : 0;
}

void peers_close_roster(struct peers *peers)
{
	if (peers->roster >= 0)
		kb_name_drop(peers->dir, peers->roster_name, peers->roster);
}

static int put(const struct peers *peers, u32 index,
	       const struct script *script)
{
	struct script entry = *script;
	off_t at = (off_t)(index * sizeof(entry));

	/* The number goes last, so that nobody reads half of an entry. */
	for (int pass = 0; pass < 2; pass++) {
		int written;

		entry.pid = pass ? script->pid : 0;
		written = kb_errno(
			pwrite(peers->roster, &entry, sizeof(entry), at));
		if (written != sizeof(entry))
			return written < 0 ? written : -ENOSPC;
	}
	return 0;
}

int peers_sign(struct peers *peers, u32 rank)
{
	return peers->stands ? put(peers, rank, &peers->self) : 0;
}

void peers_blame(const struct peers *peers, const struct script *script)
{
	put(peers, peers->count, script);
}

void peers_read(struct peers *peers)
{
	size_t size = (peers->count + 1) * sizeof(*peers->listed);

	memset(peers->listed, 0, size);
	if (pread(peers->roster, peers->listed, size, 0) < 0)
		memset(peers->listed, 0, size);
}

static bool is_known(const struct peers *peers, const struct script *script)
{
	for (u32 i = 0; i < peers->nr_known; i++)
		if (!memcmp(&peers->known[i], script, sizeof(*script)))
			return true;
	return false;
}

void peers_learn(struct peers *peers)
{
	for (u32 i = 0; i < peers->count; i++)
		if (peers->listed[i].pid && peers->nr_known < PEERS_MAX &&
		    !is_known(peers, &peers->listed[i]))
			peers->known[peers->nr_known++] = peers->listed[i];
}
