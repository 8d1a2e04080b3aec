// SPDX-License-Identifier: MIT
/*
 * The leaders run a static algorithm's steps as empty messages: a signal is a
 * send, and awaiting it is a receive. One tag will do. A leader signals another
 * at most once an episode, and MPI keeps the messages of a pair in order.
 */
#include <stdio.h>
#include <stdlib.h>

#include "group/attr.h"
#include "team.h"

#define TAG 0
#define FANIN 2

/* In any case, whatever the locale. */
static bool spells_mpi(const char *text)
{
	char last[2], rest[2];

	return sscanf(text, " %*1[mM]%*1[pP]%1[iI]%1s", last, rest) == 1;
}

int kb_network_wanted(void)
{
	const char *text = secure_getenv("KBARRIER_MPI_NETWORK");
	struct kbarrier_shape shape = { 0 };
	int algorithm;

	if (!text || spells_mpi(text))
		return KB_NETWORK_MPI;
	algorithm = kb_parse_algorithm(text);
	if (!algorithm)
		return KB_NETWORK_MPI;
	if (algorithm < 0 || algorithm == KBARRIER_ALGORITHM_AUTO)
		return -EINVAL;
	shape.algorithm = algorithm;
	return kb_algorithm_of(&shape)->plan ? algorithm : -EINVAL;
}

int kb_network_sends(const struct kb_network *network)
{
	const struct kb_plan *plan = &network->plan;
	int sends = 0;

	for (u32 i = 0; i < plan->nr_steps; i++) {
		if (plan->steps[i].op != KB_SIGNAL)
			continue;
		sends += plan->steps[i].peer == KB_EVERYONE ?
				 network->nodes - 1 :
				 1;
	}
	return sends;
}

int kb_network_plan(struct kb_network *network)
{
	/* Only for the offsets of flags, which messages have no use for. */
	static const struct kbarrier_layout layout;
	struct kbarrier_shape shape = { .fanin = FANIN };
	int rank;

	PMPI_Comm_rank(network->comm, &rank);
	PMPI_Comm_size(network->comm, &network->nodes);
	if (network->nodes > KBARRIER_MAX_COUNT)
		network->algorithm = KB_NETWORK_MPI;
	if (network->algorithm == KB_NETWORK_MPI)
		return 0;

	shape.count = network->nodes;
	shape.algorithm = network->algorithm;
	kb_plan_build(&network->plan, &shape, &layout, rank);
	network->sends = calloc(network->nodes, sizeof(MPI_Request));
	return network->sends ? 0 : -ENOMEM;
}

/* A blocking send could deadlock leaders that signal each other. */
static int signal_peers(struct kb_network *network, u32 peer, int *sent)
{
	int first = peer == KB_EVERYONE ? 0 : (int)peer;
	int last = peer == KB_EVERYONE ? network->nodes - 1 : (int)peer;

	for (int to = first; to <= last; to++)
		if (to != (int)network->plan.rank &&
		    PMPI_Isend(NULL, 0, MPI_BYTE, to, TAG, network->comm,
			       &network->sends[(*sent)++]))
			return -ECOMM;
	return 0;
}

int kb_network_meet(struct kb_network *network)
{
	int sent = 0;

	if (network->algorithm == KB_NETWORK_MPI)
		return PMPI_Barrier(network->comm) ? -ECOMM : 0;

	for (u32 i = 0; i < network->plan.nr_steps; i++) {
		const struct kb_step *step = &network->plan.steps[i];

		if (step->op == KB_SIGNAL &&
		    signal_peers(network, step->peer, &sent))
			return -ECOMM;
		if (step->op == KB_AWAIT &&
		    PMPI_Recv(NULL, 0, MPI_BYTE, step->peer, TAG, network->comm,
			      MPI_STATUS_IGNORE))
			return -ECOMM;
	}
	while (sent--)
		if (PMPI_Wait(&network->sends[sent], MPI_STATUS_IGNORE))
			return -ECOMM;
	return 0;
}
