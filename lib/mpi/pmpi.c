// SPDX-License-Identifier: MIT
/*
 * The functions that replace MPI's. A communicator's team hangs on it as an
 * attribute, which a duplicate does not inherit and MPI_Comm_free() deletes.
 * Every rank sees the same sequence of barriers on a communicator, so all come
 * to the same decisions about it at the same call.
 */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "team.h"

/* A team costs as much as many barriers: spare short-lived communicators. */
#define FORM_AT_CALL 8

/* Values of the attribute other than a team: calls so far, or "never". */
static char calls[FORM_AT_CALL];
#define DECLINED ((void *)&calls[0])

_Static_assert(sizeof(MPI_Fint) == 4, "a Fortran integer is an int");
void mpi_barrier_(const int *comm, int *error);
void mpi_barrier_f08_(const int *comm, int *error);

static int keyval = MPI_KEYVAL_INVALID;
/* Spares the look-up for the one handle that cannot be freed and recycled. */
static struct kb_team *world;

static bool is_team(const void *value)
{
	return (uintptr_t)value - (uintptr_t)calls >= FORM_AT_CALL;
}

static int forget(MPI_Comm comm, int key, void *value, void *extra)
{
	(void)key;
	(void)extra;
	if (comm == MPI_COMM_WORLD)
		world = NULL;
	if (is_team(value))
		kb_team_dissolve(value);
	return MPI_SUCCESS;
}

/* With the other ABI, even passing a communicator on would corrupt it. */
static void check_abi(void)
{
	/* The larger of the two MPI_MAX_LIBRARY_VERSION_STRING. */
	static char version[8192];
	int length;
#ifdef OPEN_MPI
	const bool for_open_mpi = true;
#else
	const bool for_open_mpi = false;
#endif

	PMPI_Get_library_version(version, &length);
	if (!!strstr(version, "Open MPI") == for_open_mpi)
		return;
	fprintf(stderr,
		"kbarrier: this program uses another MPI: load libkbarrier-mpi-%s.so\n",
		for_open_mpi ? "mpich" : "openmpi");
	exit(EXIT_FAILURE);
}

static void set_up(void)
{
	check_abi();
	PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, forget, &keyval, NULL);
}

/* What the attribute becomes at a barrier, given the @count before it. */
static void *advance(MPI_Comm comm, long count)
{
	struct kb_team *team;
	int inter, size;

	PMPI_Comm_test_inter(comm, &inter);
	PMPI_Comm_size(comm, &size);
	if (inter || size == 1)
		return DECLINED;
	if (count + 1 < FORM_AT_CALL && comm != MPI_COMM_WORLD)
		return &calls[count + 1];
	team = kb_team_form(comm);
	return team ? team : DECLINED;
}

/* Returns NULL where this call is MPI's to serve, or to complain of. */
static __attribute__((__noinline__)) struct kb_team *look_up(MPI_Comm comm)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	void *value;
	int found;

	pthread_once(&once, set_up);
	if (comm == MPI_COMM_NULL ||
	    PMPI_Comm_get_attr(comm, keyval, &value, &found))
		return NULL;
	if (!found || (!is_team(value) && value != DECLINED)) {
		value = advance(comm, found ? (char *)value - calls : 0);
		PMPI_Comm_set_attr(comm, keyval, value);
	}
	if (!is_team(value))
		return NULL;
	if (comm == MPI_COMM_WORLD)
		world = value;
	return value;
}

static int meet_across(struct kb_team *team)
{
	if (team->network.comm != MPI_COMM_NULL) {
		int err = kb_network_meet(&team->network);

		if (err)
			return err;
	}
	return kb_node_meet(&team->node);
}

static __attribute__((__cold__)) int fail(MPI_Comm comm, struct kb_team *team,
					  int err)
{
	struct kbarrier_member *member = team->node.member;
	int pid;

	if (member && kbarrier_culprit(member, &pid) >= 0)
		fprintf(stderr, "kbarrier: MPI_Barrier: process %d has %s\n",
			pid, err == -EPIPE ? "left" : "died");
	/* The rest of the node must not wait for a leader that gave up. */
	if (member)
		kbarrier_abort(team->node.group);
	PMPI_Comm_call_errhandler(comm, MPI_ERR_OTHER);
	return MPI_ERR_OTHER;
}

int MPI_Barrier(MPI_Comm comm)
{
	struct kb_team *team = comm == MPI_COMM_WORLD ? world : NULL;
	int err;

	if (!team)
		team = look_up(comm);
	if (!team)
		return PMPI_Barrier(comm);

	err = kb_node_meet(&team->node);
	if (team->spread && !err)
		err = meet_across(team);
	return err ? fail(comm, team, err) : MPI_SUCCESS;
}

/* Afterwards, because callbacks may still use barriers while MPI finalizes. */
int MPI_Finalize(void)
{
	/* Another profiling library may be waiting for this call. */
	typeof(MPI_Finalize) *next = dlsym(RTLD_NEXT, "MPI_Finalize");
	int ret = next ? next() : PMPI_Finalize();

	world = NULL;
	kb_team_dissolve_all();
	return ret;
}

/* The Fortran bindings go straight to PMPI_Barrier(), so replace them too. */
void mpi_barrier_(const int *comm, int *error)
{
	int ret = MPI_Barrier(PMPI_Comm_f2c(*comm));

	/* Optional in Fortran 2008. */
	if (error)
		*error = ret;
}

void mpi_barrier_f08_(const int *comm, int *error)
{
	mpi_barrier_(comm, error);
}
