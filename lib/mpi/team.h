/* SPDX-License-Identifier: MIT */
/*
 * A communicator's barrier. The ranks of each node meet in a group; the first
 * of them, the leader, meets the other leaders by messages; and a second
 * episode of the group releases the node. One node needs only the first.
 */
#ifndef KB_MPI_TEAM_H
#define KB_MPI_TEAM_H

#include <errno.h>
#include <kbarrier.h>
#include <mpi.h>
#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

/* In place of an algorithm: the leaders use MPI's own barrier. */
#define KB_NETWORK_MPI 0

/**
 * struct kb_node - a rank's share of its node
 * @group: the node's, or NULL if the rank is alone there
 * @member: in @group
 * @comm: the ranks of the node; carries no messages after set-up
 * @episodes: how many it has waited for
 */
struct kb_node {
	struct kbarrier *group;
	struct kbarrier_member *member;
	MPI_Comm comm;
	unsigned int episodes;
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

/**
 * struct kb_team - what a rank keeps for one communicator
 * @node: its node
 * @spread: there are other nodes
 * @network: the way to them
 * @link: among the teams of this process
 */
struct kb_team {
	struct kb_node node;
	bool spread;
	struct kb_network network;

	LIST_ENTRY(kb_team) link;
};

/* Collective. Returns NULL in every rank or in none. */
struct kb_team *kb_team_form(MPI_Comm comm);
void kb_team_dissolve(struct kb_team *team);
/* After MPI has finalized, and taken the communicators with it. */
void kb_team_dissolve_all(void);

/* These return 0 or a negative errno, which is -ECOMM for a failure of MPI. */
int kb_node_join(struct kb_node *node);
int kb_node_meet(struct kb_node *node);
int kb_network_plan(struct kb_network *network);
int kb_network_meet(struct kb_network *network);

/* The algorithm that the environment asks for, or -EINVAL. */
int kb_network_wanted(void);
/* How many messages this leader sends in an episode. */
int kb_network_sends(const struct kb_network *network);

#endif /* KB_MPI_TEAM_H */
