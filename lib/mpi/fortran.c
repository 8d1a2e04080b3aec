// SPDX-License-Identifier: MIT
/*
 * The Fortran bindings that go straight to PMPI, and so must be replaced too.
 * MPICH's for data call the C functions.
 */
#include "team.h"

_Static_assert(sizeof(MPI_Fint) == 4, "a Fortran integer is an int");

/* The argument is optional in Fortran 2008. */
static void give(int *error, int value)
{
	if (error)
		*error = value;
}

typedef void barrier_binding(const int *comm, int *error);
barrier_binding mpi_barrier_;

void mpi_barrier_(const int *comm, int *error)
{
	give(error, MPI_Barrier(PMPI_Comm_f2c(*comm)));
}

barrier_binding mpi_barrier_f08_ __attribute__((__alias__("mpi_barrier_")));

#ifdef OPEN_MPI
/* Common blocks, whose addresses are the constants. */
extern int mpi_fortran_in_place_ __attribute__((__weak__));
extern int mpi_fortran_bottom_ __attribute__((__weak__));

static void *buffer(void *address)
{
	if (address == &mpi_fortran_bottom_)
		return MPI_BOTTOM;
	return address == &mpi_fortran_in_place_ ? MPI_IN_PLACE : address;
}

typedef void allreduce_binding(void *in, void *out, const int *count,
			       const int *type, const int *op, const int *comm,
			       int *error);
typedef void bcast_binding(void *data, const int *count, const int *type,
			   const int *root, const int *comm, int *error);
allreduce_binding mpi_allreduce_;
bcast_binding mpi_bcast_;

void mpi_allreduce_(void *in, void *out, const int *count, const int *type,
		    const int *op, const int *comm, int *error)
{
	give(error, MPI_Allreduce(buffer(in), buffer(out), *count,
				  PMPI_Type_f2c(*type), PMPI_Op_f2c(*op),
				  PMPI_Comm_f2c(*comm)));
}

void mpi_bcast_(void *data, const int *count, const int *type, const int *root,
		const int *comm, int *error)
{
	give(error, MPI_Bcast(buffer(data), *count, PMPI_Type_f2c(*type), *root,
			      PMPI_Comm_f2c(*comm)));
}

allreduce_binding mpi_allreduce_f08_
	__attribute__((__alias__("mpi_allreduce_")));
bcast_binding mpi_bcast_f08_ __attribute__((__alias__("mpi_bcast_")));
#endif
