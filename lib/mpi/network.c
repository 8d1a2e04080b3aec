// SPDX-License-Identifier: MIT
/*
 * The leaders run a static algorithm's steps as empty messages: a signal is a
 * send, and awaiting it is a receive. One tag will do. A leader signals another
 * at most once an episode, and MPI keeps the messages of a pair in order.
 */
#include <stdlib.h>

#include "team.h"

#define TAG 0

int kb_network_sends(const struct kb_network *network)
{
	int sends = 0;

	for (int i = 0; i < network->nr_steps; i++)
		sends += network->steps[i].op == KBARRIER_SEND;
	return sends;
}

int kb_network_plan(struct kb_network *network)
{
	int rank, length;

	PMPI_Comm_rank(network->comm, &rank);
	PMPI_Comm_size(network->comm, &network->nodes);
	if (network->nodes > KBARRIER_MAX_COUNT)
		network->algorithm = KB_NETWORK_MPI;
	if (network->algorithm == KB_NETWORK_MPI)
		return 0;

	length = kbarrier_plan(network->algorithm, network->nodes, rank, NULL,
			       0);
	network->steps = calloc(length, sizeof(*network->steps));
	network->sends = calloc(length, sizeof(MPI_Request));
	if (!network->steps || !network->sends)
		return -ENOMEM;
	network->nr_steps = kbarrier_plan(network->algorithm, network->nodes,
					  rank, network->steps, length);
	return 0;
}

int kb_network_meet(struct kb_network *network)
{
	int sent = 0;

	if (network->algorithm == KB_NETWORK_MPI)
		return PMPI_Barrier(network->comm) ? -ECOMM : 0;

	for (int i = 0; i < network->nr_steps; i++) {
		int peer = (int)network->steps[i].peer, err;

		/* Blocking sends could deadlock two that signal each other. */
		if (network->steps[i].op == KBARRIER_SEND)
			err = PMPI_Isend(NULL, 0, MPI_BYTE, peer, TAG,
					 network->comm,
					 &network->sends[sent++]);
		else
			err = PMPI_Recv(NULL, 0, MPI_BYTE, peer, TAG,
					network->comm, MPI_STATUS_IGNORE);
		if (err)
			return -ECOMM;
	}
	while (sent--)
		if (PMPI_Wait(&network->sends[sent], MPI_STATUS_IGNORE))
			return -ECOMM;
	return 0;
}
