/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Starting peers and telling them what to do. The test itself never uses a
 * group, so whatever a peer learns, its own library has found out.
 */
#ifndef SELFTESTS_JOB_H
#define SELFTESTS_JOB_H

#include <sys/types.h>

#include <kbarrier.h>

#include "peer.h"

#define TODAY "./peer"

/* Two peer programs: a release's and today's. */
struct pair {
	const char *ours, *theirs;
};

struct peer {
	pid_t child;
	int sock;
	int rank;  /* or -1 while it is no member */
	bool busy; /* it owes a reply */
	struct peer_reply last;
};

/* Two for each release, first the one in which it is ours. NULLs end them. */
extern struct pair pairs[];
extern struct job *job;

/* Fills in the pairs. If a release is missing, says why and skips the test. */
void find_releases(void);

/* Kills the last job's peers, and describes the group of the next. */
void new_job(unsigned int count, const struct kbarrier_attr *attr);
struct peer *new_peer(const char *program);

void tell(struct peer *peer, enum peer_op op, int arg);
/* Waits for the reply, keeps it in @peer->last, and returns its result. */
int hear(struct peer *peer);
int ask(struct peer *peer, enum peer_op op, int arg);

/* A request without an argument, which must succeed. */
#define DO(peer, op) CHECK_EQ(0, ask(peer, op, 0))

enum meeting {
	BY_DESCRIPTOR,
	BY_NAME,
};

/* Gives @guest the group that @host holds. */
void pass_group(struct peer *host, struct peer *guest);
/* @creator makes the job's group, and @guest attaches to it. */
void meet(struct peer *creator, struct peer *guest, enum meeting meeting);
void join(struct peer *peer, int rank);
void leave(struct peer *peer);
/* A new peer that has joined the group of @host. */
struct peer *new_member(const char *program, struct peer *host, int rank);

/* Starts a wait, and returns once the peer sleeps in it, or spins. */
void block(struct peer *peer, enum peer_op way, int ms);
/* Sends one of the PEER_*_THREAD requests, and waits for its effect. */
void change_thread(struct peer *peer, enum peer_op op);
/* Hears a wait fail with @error, and blame @culprit. */
void hear_blame(struct peer *peer, int error, const struct peer *culprit);
/* Has @witness wait for @ms, and a few looks more, with nobody to blame. */
void stay_unbroken(struct peer *witness, int ms);

/* Takes all members through the episode that some have begun. */
void finish_episode(void);
/* Has all members start on that many checked episodes. */
void start_episodes(unsigned int count, enum peer_op way);
/* Waits for those, which must all pass with one serial member each. */
void check_episodes(void);
void run_episodes(unsigned int count);

#endif /* SELFTESTS_JOB_H */
