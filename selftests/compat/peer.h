/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A peer is a process with one group and one member, on one of the libraries.
 * It answers each request from its socket with one reply, and sends one when
 * it starts. Its arguments are the descriptors of the socket and of the job.
 */
#ifndef SELFTESTS_PEER_H
#define SELFTESTS_PEER_H

#include <stdbool.h>
#include <stdint.h>

#define MAX_PEERS 24

enum peer_op {
	/* The library's calls. A group's descriptor follows the request. */
	PEER_CREATE,
	PEER_OPEN,
	PEER_EXPORT,
	PEER_IMPORT,
	PEER_UNLINK,
	PEER_ABORT,
	PEER_CLOSE,
	PEER_JOIN,	   /* as the rank in the argument */
	PEER_JOIN_PROCESS, /* likewise; not in a release's peer */
	PEER_LEAVE,
	PEER_MISSING, /* gives a bit for each rank */

	/* Ways through one episode. */
	PEER_WAIT,
	PEER_TIMEDWAIT, /* for the milliseconds in the argument */
	PEER_POLL,
	PEER_TEST,

	/* Checked episodes until the job's end, each in the argument's way. */
	PEER_RUN,
	PEER_VISIT, /* joins for each episode, and leaves after it */

	/* A new thread takes over, and the one that served so far... */
	PEER_PARK_THREAD,    /* does nothing more */
	PEER_END_THREAD,     /* calls pthread_exit() */
	PEER_END_THREAD_RAW, /* ends behind the C library's back */

	PEER_EXIT,	   /* does not reply */
	PEER_EXEC,	   /* the new program replies */
	PEER_FORK_HOLDER,  /* a child keeps all that it inherits */
	PEER_FORK_QUITTER, /* a child lets go of all that, and exits */
	PEER_REOPEN,	   /* takes a second handle, and closes it */
	PEER_UNSHARE,	   /* a child takes over, in a new PID namespace */
};

struct peer_request {
	enum peer_op op;
	int arg;
};

/* The result of a request, and how things stand after it. */
struct peer_reply {
	int ret;
	int pid, tid;
	int culprit, culprit_pid;
	int64_t episode;
};

/* Memory that a test shares with its peers. */
struct job {
	/* The group that they make or attach to. */
	char name[32];
	unsigned int count, algorithm, backend, wait, flags;
	bool completion;

	/* Futex waits lose their timeouts, so that only a wake-up ends one. */
	bool endless_sleeps;
	unsigned int sleeps; /* how many those were */
	unsigned int waits;  /* raised just before a peer starts to wait */

	/* What PEER_RUN does. */
	int64_t end;
	uint32_t runners; /* a bit for each rank */
	bool reduce;

	/* Plain data, which only the barrier orders. */
	int64_t next_serial, next_completion;
	int64_t marks[2][MAX_PEERS]; /* by the episode's parity, then rank */
	uint64_t results[2][MAX_PEERS];
};

#endif /* SELFTESTS_PEER_H */
