// SPDX-License-Identifier: MIT
/*
 * MPI_Bcast(). The root's node hears first, then the other leaders through MPI,
 * and then their nodes.
 *
 * Ranks may give different types for the same bytes, and must still agree on
 * whether the call is ours. So that depends only on how many the bytes are, and
 * a rank whose bytes may not lie in a row has MPI pack or unpack them.
 */
#include <stdlib.h>

#include "team.h"

static bool is_named(MPI_Datatype type)
{
	int combiner;
#if MPI_VERSION >= 4
	/* The other call refuses a type that was made with large counts. */
	MPI_Count n[4];

	PMPI_Type_get_envelope_c(type, &n[0], &n[1], &n[2], &n[3], &combiner);
#else
	int n[3];

	PMPI_Type_get_envelope(type, &n[0], &n[1], &n[2], &combiner);
#endif
	return combiner == MPI_COMBINER_NAMED;
}

static bool lies_in_a_row(MPI_Datatype type, MPI_Count size)
{
	MPI_Count start, extent;

	PMPI_Type_get_extent_x(type, &start, &extent);
	return extent == size && is_named(type);
}

static int send_bytes(struct kb_team *team, void *data, int size, int root)
{
	const struct kb_place *from;
	bool at_home;
	int err = 0;

	if (!team->spread)
		return kb_node_broadcast(&team->node, data, size, root);
	from = &team->places[root];
	at_home = from->node == team->places[team->rank].node;
	if (at_home)
		err = kb_node_broadcast(&team->node, data, size, from->rank);
	if (!err && team->network.comm != MPI_COMM_NULL &&
	    PMPI_Bcast(data, size, MPI_BYTE, from->node, team->network.comm))
		err = -ECOMM;
	if (!err && !at_home)
		err = kb_node_broadcast(&team->node, data, size, 0);
	return err;
}

/* By a message to itself, since MPICH's MPI_Pack() refuses MPI_BOTTOM. */
static int convert(struct kb_team *team, const void *from, int from_count,
		   MPI_Datatype from_type, void *to, int to_count,
		   MPI_Datatype to_type)
{
	int self;

	PMPI_Comm_rank(team->node.comm, &self);
	if (PMPI_Sendrecv(from, from_count, from_type, self, 0, to, to_count,
			  to_type, self, 0, team->node.comm, MPI_STATUS_IGNORE))
		return -ECOMM;
	return 0;
}

static int send_packed(struct kb_team *team, void *data, int count,
		       MPI_Datatype type, int size, int root)
{
	void *packed = malloc(size);
	int err = packed ? 0 : -ENOMEM;

	if (!err && team->rank == root)
		err = convert(team, data, count, type, packed, size,
			      MPI_PACKED);
	if (!err)
		err = send_bytes(team, packed, size, root);
	if (!err && team->rank != root)
		err = convert(team, packed, size, MPI_PACKED, data, count,
			      type);
	free(packed);
	return err;
}

/* Sets *@ours if the call has been served, or has failed. */
static int try_bcast(void *data, MPI_Count count, MPI_Datatype type, int root,
		     MPI_Comm comm, bool *ours)
{
	struct kb_team *team = NULL;
	MPI_Count each = 0;
	int err = MPI_SUCCESS, size = 0;

	/* Mistakes are for MPI to complain of. */
	if (count > 0 && type != MPI_DATATYPE_NULL && data != MPI_IN_PLACE)
		err = PMPI_Type_size_x(type, &each);
	if (!err && each > 0 && !__builtin_mul_overflow(count, each, &size))
		err = kb_team_of(comm, KB_FOR_DATA, &team);
	*ours = err || (team && root >= 0 && root < team->size);
	if (err || !*ours)
		return err;

	if (data && lies_in_a_row(type, each))
		err = send_bytes(team, data, size, root);
	else
		err = send_packed(team, data, (int)count, type, size, root);
	return err ? kb_team_fail(team, comm, "MPI_Bcast", err) : MPI_SUCCESS;
}

int MPI_Bcast(void *data, int count, MPI_Datatype type, int root, MPI_Comm comm)
{
	bool ours;
	int err = try_bcast(data, count, type, root, comm, &ours);

	return ours ? err : PMPI_Bcast(data, count, type, root, comm);
}

#if MPI_VERSION >= 4
int MPI_Bcast_c(void *data, MPI_Count count, MPI_Datatype type, int root,
		MPI_Comm comm)
{
	bool ours;
	int err = try_bcast(data, count, type, root, comm, &ours);

	return ours ? err : PMPI_Bcast_c(data, count, type, root, comm);
}
#endif
