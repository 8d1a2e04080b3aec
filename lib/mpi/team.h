/* SPDX-License-Identifier: MIT */
/*
 * A team serves a communicator. The ranks of each node meet in a group, and the
 * first of them, the leader, meets the other leaders by messages. Data has a
 * team of its own, so that a communicator pays for a staging area only if it
 * uses one.
 */
#ifndef KB_MPI_TEAM_H
#define KB_MPI_TEAM_H

#include <errno.h>
#include <kbarrier.h>
#include <mpi.h>
#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

#ifdef OPEN_MPI
#define KB_FOR_OPEN_MPI true
#else
#define KB_FOR_OPEN_MPI false
#endif

enum kb_purpose {
	KB_FOR_BARRIERS,
	KB_FOR_DATA,
	KB_PURPOSES
};

/* In place of an algorithm: the leaders use MPI's own barrier. */
#define KB_NETWORK_MPI 0

/**
 * struct kb_node - a rank's share of its node
 * @group: the node's, or NULL if the rank is alone there
 * @member: in @group
 * @comm: the ranks of the node; after set-up, none sends to another
 * @calls: how many it has served
 */
struct kb_node {
	struct kbarrier *group;
	struct kbarrier_member *member;
	MPI_Comm comm;
	unsigned int calls;
};

/**
 * struct kb_network - a leader's way to the others
 * @comm: the leaders, or MPI_COMM_NULL in any other rank
 * @algorithm: an enum kbarrier_algorithm that has a plan, or KB_NETWORK_MPI
 * @nodes: the size of @comm
 * @sends: room for the requests of one episode
 * @steps: this leader's
 * @nr_steps: how many they are
 */
struct kb_network {
	MPI_Comm comm;
	int algorithm;
	int nodes;
	MPI_Request *sends;
	struct kbarrier_step *steps;
	int nr_steps;
};

/* Where a rank is: its leader's rank among the leaders, and its own there. */
struct kb_place {
	int node;
	int rank;
};

/**
 * struct kb_team - what a rank keeps for one communicator
 * @purpose: which calls it serves
 * @rank: in the communicator
 * @size: of the communicator
 * @node: its node
 * @spread: there are other nodes
 * @network: the way to them
 * @places: by rank, if it is spread and for data
 * @link: among the teams of this process
 */
struct kb_team {
	enum kb_purpose purpose;
	int rank;
	int size;
	struct kb_node node;
	bool spread;
	struct kb_network network;
	struct kb_place *places;

	LIST_ENTRY(kb_team) link;
};

/* Ends the process if it has an MPI that this drop-in is not for. */
void kb_check_abi(void);

/* Spare the look-up for the one handle that cannot be freed and recycled. */
extern struct kb_team *kb_world_teams[KB_PURPOSES];
int kb_team_look_up(MPI_Comm comm, enum kb_purpose purpose,
		    struct kb_team **team);

/*
 * Collective. Sets *@team, to NULL where the call is MPI's to serve. Returns an
 * error that MPI has already reported, or MPI_SUCCESS.
 */
static inline int kb_team_of(MPI_Comm comm, enum kb_purpose purpose,
			     struct kb_team **team)
{
	*team = comm == MPI_COMM_WORLD ? kb_world_teams[purpose] : NULL;
	return *team ? MPI_SUCCESS : kb_team_look_up(comm, purpose, team);
}

/* Collective. Returns NULL in every rank or in none. */
struct kb_team *kb_team_form(MPI_Comm comm, enum kb_purpose purpose);
/* Report @err, from one of the functions below. Returns MPI's code for it. */
int kb_team_fail(struct kb_team *team, MPI_Comm comm, const char *call, int err)
	__attribute__((__cold__));
void kb_team_dissolve(struct kb_team *team);
/* After MPI has finalized, and taken the communicators with it. */
void kb_team_dissolve_all(void);

/* These return 0 or a negative errno, which is -ECOMM for a failure of MPI. */
int kb_node_join(struct kb_node *node, enum kb_purpose purpose);
int kb_node_meet(struct kb_node *node);
int kb_node_allreduce(struct kb_node *node, const void *in, void *out,
		      size_t count, int type, int op);
int kb_node_broadcast(struct kb_node *node, void *data, size_t size, int root);
int kb_network_plan(struct kb_network *network);
int kb_network_meet(struct kb_network *network);

/* The leaders' algorithm for barriers, whether to carry data, or -EINVAL. */
int kb_setting(enum kb_purpose purpose);
/* How many messages this leader sends in an episode. */
int kb_network_sends(const struct kb_network *network);

#endif /* KB_MPI_TEAM_H */
