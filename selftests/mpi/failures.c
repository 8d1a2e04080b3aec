// SPDX-License-Identifier: GPL-2.0
/* When one rank cannot set up, and when a barrier cannot succeed. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "job.h"

#define NOBODY 65534

static void expect_fallback(void)
{
	MPI_Comm comm = duplicate(MPI_COMM_WORLD);

	CHECK(!served(comm, 0));
	MPI_Comm_free(&comm);
}

static void with_variable(int victim, const char *name, const char *value)
{
	kbt_context("rank %d, with %s=%s in rank %d", rank, name, value,
		    victim);
	if (rank == victim)
		setenv(name, value, 1);
	expect_fallback();
	unsetenv(name);
}

/* Set-up happens in one barrier, during which MPI needs nothing new itself. */
static void with_handicap(int victim, void (*set)(bool on))
{
	MPI_Comm comm = duplicate(MPI_COMM_WORLD);

	if (rank == victim)
		set(true);
	for (int i = 0; i < WARM_UP; i++)
		MPI_Barrier(comm);
	if (rank == victim)
		set(false);
	CHECK(!served(comm, 0));
	MPI_Comm_free(&comm);
}

static void deny_descriptors(bool on)
{
	static rlim_t usual;
	struct rlimit limit;
	int lowest_free = on ? dup(STDERR_FILENO) : -1;

	close(lowest_free);
	CHECK_EQ(0, getrlimit(RLIMIT_NOFILE, &limit));
	if (on)
		usual = limit.rlim_cur;
	limit.rlim_cur = on ? (rlim_t)lowest_free : usual;
	CHECK_EQ(0, setrlimit(RLIMIT_NOFILE, &limit));
}

/* Names are private to a user, so this rank gets a group of its own. */
static void become_nobody(bool on)
{
	CHECK_EQ(0, seteuid(on ? NOBODY : 0));
}

/* Ranks 0 and 1 must share a node. */
void test_fallback(void)
{
	unsigned int fds;
	MPI_Comm comm;

	CHECK(served(MPI_COMM_WORLD, 0));
	fds = count_fds();
	for (int victim = 0; victim < 2; victim++) {
		with_variable(victim, "KBARRIER_WAIT", "never");
		with_variable(victim, "KBARRIER_MPI_NETWORK", "counter");
		with_variable(victim, "KBARRIER_MPI_NETWORK", "ring");
		with_handicap(victim, deny_descriptors);
		/* Not where a user namespace has made us root. */
		if (!seteuid(NOBODY) && !seteuid(0))
			with_handicap(victim, become_nobody);
	}
	CHECK_EQ(fds, count_fds());
	comm = duplicate(MPI_COMM_WORLD);
	CHECK(served(comm, 0));
	MPI_Comm_free(&comm);
}

/* MPICH only: the program has taken all of its 2048 context IDs. */
void test_exhaustion(void)
{
	static MPI_Comm comms[4096];
	MPI_Comm comm = duplicate(MPI_COMM_WORLD);
	MPI_Errhandler handler;
	int count = 0;

	MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
	while (!MPI_Comm_dup(MPI_COMM_SELF, &comms[count]))
		CHECK(++count < 4096);
	CHECK(!served(comm, 0));
	MPI_Comm_get_errhandler(comm, &handler);
	CHECK(handler == MPI_ERRORS_ARE_FATAL);
	while (count--)
		MPI_Comm_free(&comms[count]);
	MPI_Comm_free(&comm);
}

static int errors;

static void count_error(MPI_Comm *comm, int *code, ...)
{
	errors++;
}

static void count_errors_of(MPI_Comm comm)
{
	MPI_Errhandler handler;

	errors = 0;
	MPI_Comm_create_errhandler(count_error, &handler);
	MPI_Comm_set_errhandler(comm, handler);
	MPI_Errhandler_free(&handler);
}

/* In Open MPI, that would be a use of freed memory. */
static void use_a_freed_communicator(void)
{
#ifdef MPICH
	MPI_Comm comm = duplicate(MPI_COMM_WORLD), stale = comm;
	int word = 0;

	count_errors_of(MPI_COMM_SELF);
	MPI_Comm_free(&comm);
	CHECK(MPI_Barrier(stale));
	CHECK_EQ(1, errors);
	CHECK(MPI_Allreduce(MPI_IN_PLACE, &word, 1, MPI_INT, MPI_SUM, stale));
	CHECK_EQ(2, errors);
	CHECK(MPI_Bcast(&word, 1, MPI_INT, 0, stale));
	CHECK_EQ(3, errors);
#endif
}

/* One node only. The program's handler hears of each mistake once. */
void test_errors(void)
{
	MPI_Comm comm = duplicate(MPI_COMM_WORLD);
	int class;

	count_errors_of(MPI_COMM_WORLD);
	MPI_Error_class(MPI_Barrier(MPI_COMM_NULL), &class);
	CHECK_EQ(MPI_ERR_COMM, class);
	CHECK_EQ(1, errors);
	use_a_freed_communicator();
	MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_ARE_FATAL);

	count_errors_of(comm);
	CHECK(served(comm, 0));
	if (rank) {
		CHECK_EQ(MPI_ERR_OTHER, MPI_Barrier(comm));
		CHECK_EQ(1, errors);
	}
	MPI_Comm_free(&comm);
}

/* One node only. */
void test_data_errors(void)
{
	MPI_Comm comm = duplicate(MPI_COMM_WORLD);
	double words[4] = {};
	int class;

	count_errors_of(comm);
	CHECK(carries_data(comm));
	MPI_Error_class(MPI_Bcast(words, 1, MPI_INT, size, comm), &class);
	CHECK_EQ(MPI_ERR_ROOT, class);
	CHECK(MPI_Allreduce(MPI_IN_PLACE, words, 1, MPI_DOUBLE, MPI_BOR, comm));
	CHECK_EQ(MPI_ERR_ARG, MPI_Allreduce(MPI_IN_PLACE, words, 3 + !rank,
					    MPI_DOUBLE, MPI_SUM, comm));
	CHECK_EQ(MPI_ERR_ARG, MPI_Bcast(words, 1, MPI_INT, !rank, comm));
	CHECK_EQ(4, errors);
	CHECK(carries_data(comm));
	MPI_Comm_free(&comm);
}

/* One node only. Exec ends rank 1's part without the launcher's noticing. */
void test_death(void)
{
	count_errors_of(MPI_COMM_WORLD);
	CHECK(served(MPI_COMM_WORLD, 0) && carries_data(MPI_COMM_WORLD));
	if (rank == 1)
		execlp("sleep", "sleep", "30", NULL);
	CHECK_EQ(MPI_ERR_OTHER, MPI_Barrier(MPI_COMM_WORLD));
	CHECK_EQ(MPI_ERR_OTHER,
		 MPI_Bcast(&rank, 1, MPI_INT, 1, MPI_COMM_WORLD));
	CHECK_EQ(2, errors);
	puts("survived");
	fflush(stdout);
	_exit(1);
}
