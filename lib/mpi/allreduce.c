// SPDX-License-Identifier: MIT
/*
 * MPI_Allreduce(). Each node reduces, the leaders reduce through MPI, and each
 * broadcasts the result to its node.
 *
 * MPI's own operations take only its own types, so ranks that agree on a
 * signature agree on whether the call is ours.
 */
#include <limits.h>

#include "team.h"

#define INTEGER(type, sign) \
	(sizeof(type) == 8 ? KBARRIER_##sign##64 : KBARRIER_##sign##32)

/* A Fortran type's size is a choice of whoever built MPI. */
static int by_size(MPI_Datatype type, int of_four, int of_eight)
{
	int size = 0;

	PMPI_Type_size(type, &size);
	return size == 4 ? of_four : size == 8 ? of_eight : 0;
}

/* An enum kbarrier_type, or 0. */
static int type_of(MPI_Datatype type)
{
	if (type == MPI_DOUBLE)
		return KBARRIER_DOUBLE;
	if (type == MPI_FLOAT)
		return KBARRIER_FLOAT;
	if (type == MPI_INT || type == MPI_INT32_T)
		return KBARRIER_INT32;
	if (type == MPI_UNSIGNED || type == MPI_UINT32_T)
		return KBARRIER_UINT32;
	if (type == MPI_LONG)
		return INTEGER(long, INT);
	if (type == MPI_UNSIGNED_LONG)
		return INTEGER(long, UINT);
	if (type == MPI_LONG_LONG || type == MPI_INT64_T)
		return KBARRIER_INT64;
	if (type == MPI_UNSIGNED_LONG_LONG || type == MPI_UINT64_T)
		return KBARRIER_UINT64;
	/* Without Fortran, those below may be this. */
	if (type == MPI_DATATYPE_NULL)
		return 0;
	if (type == MPI_DOUBLE_PRECISION || type == MPI_REAL)
		return by_size(type, KBARRIER_FLOAT, KBARRIER_DOUBLE);
	if (type == MPI_INTEGER)
		return by_size(type, KBARRIER_INT32, KBARRIER_INT64);
#if defined(MPI_REAL8) && defined(MPI_INTEGER8)
	if (type == MPI_REAL4 || type == MPI_REAL8)
		return by_size(type, KBARRIER_FLOAT, KBARRIER_DOUBLE);
	if (type == MPI_INTEGER4 || type == MPI_INTEGER8)
		return by_size(type, KBARRIER_INT32, KBARRIER_INT64);
#endif
	return 0;
}

/* An enum kbarrier_reduction for elements of our @type, or 0. */
static int op_of(MPI_Op op, int type)
{
	if (op == MPI_SUM)
		return KBARRIER_REDUCE_SUM;
	if (op == MPI_MIN)
		return KBARRIER_REDUCE_MIN;
	if (op == MPI_MAX)
		return KBARRIER_REDUCE_MAX;
	if (type == KBARRIER_FLOAT || type == KBARRIER_DOUBLE)
		return 0;
	if (op == MPI_BAND)
		return KBARRIER_REDUCE_AND;
	if (op == MPI_BOR)
		return KBARRIER_REDUCE_OR;
	return op == MPI_BXOR ? KBARRIER_REDUCE_XOR : 0;
}

/* Against the standard, Open MPI lets any rank do this with one element. */
static bool is_refused_alias(const void *in, const void *out, int count)
{
	return in == out && !(KB_FOR_OPEN_MPI && count == 1);
}

/* @in holds the node's result, unless the rank is alone there. */
static int reduce_across(struct kb_team *team, const void *in, void *out,
			 int count, MPI_Datatype type, MPI_Op op)
{
	int size;

	if (team->network.comm != MPI_COMM_NULL &&
	    PMPI_Allreduce(in, out, count, type, op, team->network.comm))
		return -ECOMM;
	PMPI_Type_size(type, &size);
	return kb_node_broadcast(&team->node, out, (size_t)count * size, 0);
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type,
		  MPI_Op op, MPI_Comm comm)
{
	int our_type = type_of(type), our_op = op_of(op, our_type);
	struct kb_team *team = NULL;
	int err = MPI_SUCCESS;

	/* Mistakes are for MPI to complain of. */
	if (our_type && our_op && count > 0 && in && out &&
	    !is_refused_alias(in, out, count) && out != MPI_IN_PLACE)
		err = kb_team_of(comm, KB_FOR_DATA, &team);
	if (!team)
		return err ?: PMPI_Allreduce(in, out, count, type, op, comm);

	if (team->node.member) {
		err = kb_node_allreduce(&team->node,
					in == MPI_IN_PLACE ? out : in, out,
					count, our_type, our_op);
		in = MPI_IN_PLACE;
	}
	if (team->spread && !err)
		err = reduce_across(team, in, out, count, type, op);
	return err ? kb_team_fail(team, comm, "MPI_Allreduce", err) :
		     MPI_SUCCESS;
}

#if MPI_VERSION >= 4
/* One rank may call this while another calls the above. */
int MPI_Allreduce_c(const void *in, void *out, MPI_Count count,
		    MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
	if (count < 0 || count > INT_MAX)
		return PMPI_Allreduce_c(in, out, count, type, op, comm);
	return MPI_Allreduce(in, out, (int)count, type, op, comm);
}
#endif
