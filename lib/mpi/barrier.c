// SPDX-License-Identifier: MIT
/*
 * MPI_Barrier(). The ranks of each node meet; its leader meets the other
 * leaders; and a second episode releases the node. One node needs only the
 * first.
 */
#include "team.h"

static int meet_across(struct kb_team *team)
{
	if (team->network.comm != MPI_COMM_NULL) {
		int err = kb_network_meet(&team->network);

		if (err)
			return err;
	}
	return kb_node_meet(&team->node);
}

int MPI_Barrier(MPI_Comm comm)
{
	struct kb_team *team;
	int err = kb_team_of(comm, KB_FOR_BARRIERS, &team);

	if (!team)
		return err ?: PMPI_Barrier(comm);

	err = kb_node_meet(&team->node);
	if (team->spread && !err)
		err = meet_across(team);
	return err ? kb_team_fail(team, comm, "MPI_Barrier", err) : MPI_SUCCESS;
}
