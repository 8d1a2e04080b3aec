/* SPDX-License-Identifier: MIT */
/* Which scripts a caller of "kbarrier wait" has met, now and before. */
#ifndef CLI_PEERS_H
#define CLI_PEERS_H

#include "script.h"

/* The rank in the cause of a group that "kbarrier abort" broke. */
#define ABORTED_BY_COMMAND 1
/* Callers that time out can bring more scripts than there are ranks. */
#define PEERS_MAX (2 * KBARRIER_MAX_COUNT)

/**
 * struct peers - what a caller knows of the others
 * @name: of the barrier
 * @count: its number of callers
 * @self: the process of --pid, or else the caller's parent
 * @stands: the caller stands for @self
 * @known: the scripts whose end fails this call, with @self if it @stands
 * @nr_known: how many they are
 * @fresh: @self had no record at this name
 * @dir: the directory of names
 * @roster: the file in which the current group's callers list their scripts
 * @roster_name: its name in @dir
 * @listed: what it held when last read: one for each rank, and then the culprit
 */
struct peers {
	const char *name;
	u32 count;
	struct script self;
	bool stands;
	struct script *known;
	u32 nr_known;
	bool fresh;
	int dir;
	int roster;
	char roster_name[32];
	struct script *listed;
};

/* peers.c: the roster. Those that return int give 0 or -errno. */

int peers_open_roster(struct peers *peers, struct kbarrier *group);
void peers_close_roster(struct peers *peers);
/* List our script, if we stand for one. */
int peers_sign(struct peers *peers, u32 rank);
/* Say whose end is about to break the group. Any thread may. */
void peers_blame(const struct peers *peers, const struct script *script);
void peers_read(struct peers *peers);
/* Add those that were listed to those that we know. */
void peers_learn(struct peers *peers);

/* records.c: from one call to the next. */

/* Given the first four fields, set up the rest. */
int records_load(struct peers *peers);
int records_save(const struct peers *peers);
void records_forget(const struct peers *peers);
bool records_aborted(const struct peers *peers);
/* Remove the records of scripts that have ended. */
void records_sweep(int dir);
/* Fail the next call of each script that is known at @name. Counts them. */
int records_abort(const char *name);

#endif /* CLI_PEERS_H */
