// SPDX-License-Identifier: GPL-2.0
/* usage: job BOARD-FILE single|multiple CASE... */
#include <dlfcn.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "job.h"

int rank, size;
struct board *board;
__thread MPI_Comm watched;
__thread unsigned int passed_on, sends;

int PMPI_Barrier(MPI_Comm comm)
{
	typeof(PMPI_Barrier) *real = dlsym(RTLD_NEXT, "PMPI_Barrier");

	passed_on += comm == watched;
	return real(comm);
}

int PMPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type,
		   MPI_Op op, MPI_Comm comm)
{
	typeof(PMPI_Allreduce) *real = dlsym(RTLD_NEXT, "PMPI_Allreduce");

	passed_on += comm == watched;
	return real(in, out, count, type, op, comm);
}

int PMPI_Bcast(void *data, int count, MPI_Datatype type, int root,
	       MPI_Comm comm)
{
	typeof(PMPI_Bcast) *real = dlsym(RTLD_NEXT, "PMPI_Bcast");

	passed_on += comm == watched;
	return real(data, count, type, root, comm);
}

int PMPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag,
	       MPI_Comm comm, MPI_Request *request)
{
	typeof(PMPI_Isend) *real = dlsym(RTLD_NEXT, "PMPI_Isend");

	sends++;
	return real(data, count, type, to, tag, comm, request);
}

#ifdef MPICH
/* MPICH never yields, so with few CPUs each message would cost a time slice. */
unsigned int ucp_worker_progress(void *worker);

unsigned int ucp_worker_progress(void *worker)
{
	static __thread typeof(ucp_worker_progress) *real;
	unsigned int events;

	if (!real)
		real = dlsym(RTLD_NEXT, "ucp_worker_progress");
	events = real(worker);
	if (!events)
		sched_yield();
	return events;
}
#endif

void meet(MPI_Comm comm, int lane, unsigned int episodes)
{
	unsigned int *entered = board->entered[lane];
	unsigned int before[MAX_RANKS];
	int ranks[MAX_RANKS], count, me;

	MPI_Comm_size(comm, &count);
	MPI_Comm_rank(comm, &me);
	MPI_Allgather(&rank, 1, MPI_INT, ranks, 1, MPI_INT, comm);
	MPI_Allgather(&entered[rank], 1, MPI_UNSIGNED, before, 1, MPI_UNSIGNED,
		      comm);

	for (unsigned int episode = 1; episode <= episodes; episode++) {
		/* Each rank in turn is late, by enough to be left behind. */
		if (episode == me + 1U)
			kbt_sleep(KBT_MS);
		BUMP(entered[rank]);
		CHECK_EQ(MPI_SUCCESS, MPI_Barrier(comm));
		for (int i = 0; i < count; i++)
			CHECK(PEEK(entered[ranks[i]]) - before[i] >= episode);
	}
}

bool served(MPI_Comm comm, int lane)
{
	for (int i = 0; i < WARM_UP; i++)
		CHECK_EQ(MPI_SUCCESS, MPI_Barrier(comm));
	watched = comm;
	passed_on = 0;
	sends = 0;
	meet(comm, lane, size);
	CHECK(!passed_on || passed_on == (unsigned int)size);
	return !passed_on;
}

MPI_Comm duplicate(MPI_Comm comm)
{
	CHECK_EQ(MPI_SUCCESS, MPI_Comm_dup(comm, &comm));
	return comm;
}

/* Only kbarrier's: MPI opens its own as it goes. */
unsigned int count_fds(void)
{
	unsigned int count = 0;

	for (int fd = 0; fd < 512; fd++) {
		char link[32], target[256] = "";

		snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
		if (readlink(link, target, sizeof(target) - 1) > 0 &&
		    strncmp(target, "/tmp/", 5) && strstr(target, "kbarrier"))
			count++;
	}
	return count;
}

static void run(const char *name)
{
	char symbol[64];
	void (*test)(void);

	snprintf(symbol, sizeof(symbol), "test_%s", name);
	test = dlsym(RTLD_DEFAULT, symbol);
	kbt_context("rank %d, case %s", rank, name);
	CHECK(test);
	test();
}

int main(int argc, char **argv)
{
	int wanted, provided, fd;

	CHECK(argc > 3);
	fd = open(argv[1], O_RDWR | O_CREAT, 0600);
	CHECK_EQ(0, ftruncate(fd, sizeof(*board)));
	board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE, MAP_SHARED,
		     fd, 0);
	CHECK(board != MAP_FAILED);
	close(fd);

	wanted = strcmp(argv[2], "multiple") ? MPI_THREAD_SINGLE :
					       MPI_THREAD_MULTIPLE;
	MPI_Init_thread(&argc, &argv, wanted, &provided);
	CHECK(provided >= wanted);
	MPI_Comm_rank(MPI_COMM_WORLD, &rank);
	MPI_Comm_size(MPI_COMM_WORLD, &size);
	CHECK(size >= 2 && size <= MAX_RANKS);
	CHECK_EQ(0, count_fds());

	for (int i = 3; i < argc; i++)
		run(argv[i]);
	CHECK_EQ(MPI_SUCCESS, MPI_Finalize());
	CHECK_EQ(0, count_fds());
	if (!rank)
		puts("finished");
	return 0;
}
