// SPDX-License-Identifier: GPL-2.0
/* MPI_Allreduce() and MPI_Bcast(). */
#include <stdlib.h>
#include <string.h>

#include "job.h"

/* More than two pieces of the staging area. */
#define LONG 70001

bool carries_data(MPI_Comm comm)
{
	int one = 1, count, sum;

	MPI_Comm_size(comm, &count);
	watched = comm;
	for (int i = 0; i <= WARM_UP; i++) {
		passed_on = 0;
		CHECK_EQ(MPI_SUCCESS,
			 MPI_Allreduce(&one, &sum, 1, MPI_INT, MPI_SUM, comm));
		CHECK_EQ(count, sum);
	}
	return !passed_on;
}

/* MPICH 4.0 compares unsigned numbers as if they were signed. */
#ifdef MPICH
#define LEAST_UNSIGNED 0
#else
#define LEAST_UNSIGNED (-9)
#endif

static int least(MPI_Datatype type)
{
	return type == MPI_UNSIGNED || type == MPI_UINT64_T ? LEAST_UNSIGNED :
							      -9;
}

/* Against MPI's own result. Sums of whole numbers are exact in any order. */
#define COMPARE(comm, ctype, type, op, count, ours)                           \
	do {                                                                  \
		static ctype in[LONG], out[LONG], expected[LONG];             \
		kbt_context("rank %d, %s, %d", rank, #type, count);           \
		for (int i = 0; i < (count); i++)                             \
			in[i] = (i * 7 + rank * 13) % 19 + least(type);       \
		PMPI_Allreduce(in, expected, count, type, op, comm);          \
		passed_on = 0;                                                \
		MPI_Allreduce(in, out, count, type, op, comm);                \
		MPI_Allreduce(MPI_IN_PLACE, in, count, type, op, comm);       \
		CHECK_EQ((ours) ? 0 : 2, passed_on);                          \
		for (int i = 0; i < (count); i++)                             \
			CHECK(out[i] == expected[i] && in[i] == expected[i]); \
	} while (0)

static void keep_greater(void *in, void *both, int *count, MPI_Datatype *type)
{
	for (int i = 0; i < *count; i++)
		if (((int *)in)[i] > ((int *)both)[i])
			((int *)both)[i] = ((int *)in)[i];
}

static void reduce_on(MPI_Comm comm)
{
	MPI_Op ops[] = {
		MPI_SUM, MPI_MIN, MPI_MAX, MPI_BAND, MPI_BOR, MPI_BXOR
	};
	MPI_Op own;

	CHECK(carries_data(comm));
	for (int op = 0; op < 6; op++) {
		int count = op % 2 ? 1 : 37;

		COMPARE(comm, int, MPI_INT, ops[op], count, true);
		COMPARE(comm, unsigned int, MPI_UNSIGNED, ops[op], count, true);
		COMPARE(comm, long, MPI_LONG, ops[op], count, true);
		COMPARE(comm, uint64_t, MPI_UINT64_T, ops[op], count, true);
		COMPARE(comm, int, MPI_INTEGER, ops[op], count, true);
	}
	for (int op = 0; op < 3; op++) {
		COMPARE(comm, float, MPI_FLOAT, ops[op], 1 + op * 50, true);
		COMPARE(comm, double, MPI_REAL8, ops[op], 1 + op * 50, true);
	}
	COMPARE(comm, double, MPI_DOUBLE, MPI_SUM, LONG, true);

#ifdef OPEN_MPI
	/* It allows one buffer for both, if that has one element. */
	int one = 1, sum = 1;

	MPI_Allreduce(rank ? &one : &sum, &sum, 1, MPI_INT, MPI_SUM, comm);
	CHECK_EQ(size, sum);
#endif

	COMPARE(comm, short, MPI_SHORT, MPI_SUM, 5, false);
	COMPARE(comm, int, MPI_INT, MPI_LOR, 5, false);
	COMPARE(comm, int, MPI_INT, MPI_SUM, 0, false);
	MPI_Op_create(keep_greater, true, &own);
	COMPARE(comm, int, MPI_INT, own, 5, false);
	MPI_Op_free(&own);
}

/* In reverse order too, so that ranks are not their places on the nodes. */
static void on_two_communicators(void (*test)(MPI_Comm comm))
{
	MPI_Comm comm;

	test(MPI_COMM_WORLD);
	MPI_Comm_split(MPI_COMM_WORLD, 0, rank % 2 * size - rank, &comm);
	test(comm);
	MPI_Comm_free(&comm);
}

void test_reduce(void)
{
	on_two_communicators(reduce_on);
}

/* Each @way describes @count integers otherwise. Way 2 has gaps. */
static void bcast_as(int way, int *data, int count, int root, MPI_Comm comm)
{
	MPI_Datatype type = MPI_INT;
	void *start = data;
	MPI_Aint address;

	if (way == 1) {
		MPI_Type_contiguous(count, MPI_INT, &type);
	} else if (way == 2) {
		MPI_Type_vector(count, 1, 2, MPI_INT, &type);
	} else if (way == 3) {
		MPI_Get_address(data, &address);
		MPI_Type_create_hindexed(1, &count, &address, MPI_INT, &type);
		start = MPI_BOTTOM;
	}
	if (way)
		MPI_Type_commit(&type);
#if MPI_VERSION >= 4
	if (rank == 1)
		CHECK_EQ(MPI_SUCCESS,
			 MPI_Bcast_c(start, way ? 1 : count, type, root, comm));
	else
#endif
		CHECK_EQ(MPI_SUCCESS,
			 MPI_Bcast(start, way ? 1 : count, type, root, comm));
	if (way)
		MPI_Type_free(&type);
}

static void bcast_on(MPI_Comm comm)
{
	static int data[2 * LONG];
	struct {
		double value;
		int index;
	} pairs[2] = {};
	int me;

	MPI_Comm_rank(comm, &me);
	CHECK(carries_data(comm));
	for (int turn = 0; turn < 2 * size + 4; turn++) {
		int count = turn % 3 ? turn : LONG, root = turn % size;
		int way = (me + turn) % 4, step = way == 2 ? 2 : 1;

		memset(data, 0, sizeof(data));
		for (int i = 0; me == root && i < count; i++)
			data[i * step] = i + turn;
		bcast_as(way, data, count, root, comm);
		for (int i = 0; i <= count * step - (count == LONG); i++)
			CHECK_EQ(i % step || i == count * step ?
					 0 :
					 i / step + turn,
				 data[i]);
	}

	/* A type of MPI's own, with a hole in it. */
	pairs[1].index = me + 5;
	MPI_Bcast(pairs, 2, MPI_DOUBLE_INT, 0, comm);
	CHECK_EQ(5, pairs[1].index);
	CHECK_EQ(0, passed_on);
}

void test_bcast(void)
{
	on_two_communicators(bcast_on);
}

/* Of the communicators that could, only so many get a staging area. */
void test_areas(void)
{
	MPI_Comm comms[10], inter, half;
	int served = 0, sum;

	for (int i = 0; i < 10; i++) {
		comms[i] = duplicate(MPI_COMM_WORLD);
		served += carries_data(comms[i]);
	}
	CHECK(served == 7 || served == 8);
	for (int i = 0; i < 10; i++)
		MPI_Comm_free(&comms[i]);

	MPI_Comm_split(MPI_COMM_WORLD, !rank, 0, &half);
	MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, !rank, 0, &inter);
	for (int i = 0; i <= WARM_UP; i++) {
		MPI_Allreduce(&size, &sum, 1, MPI_INT, MPI_SUM, inter);
		CHECK_EQ(size * (rank ? 1 : size - 1), sum);
	}
	MPI_Comm_free(&inter);
	MPI_Comm_free(&half);
}

/* Off in all ranks, in one, or mistyped in one. The barrier stays. */
void test_switch(void)
{
	for (int way = 0; way < 3; way++) {
		MPI_Comm comm = duplicate(MPI_COMM_WORLD);

		if (!way || rank == 1)
			setenv("KBARRIER_MPI_DATA", way < 2 ? "0" : "no", 1);
		CHECK(!carries_data(comm));
		MPI_Bcast(&way, 1, MPI_INT, 0, comm);
		CHECK_EQ(2, passed_on);
		CHECK(served(comm, 0));
		unsetenv("KBARRIER_MPI_DATA");
		MPI_Comm_free(&comm);
	}
}
