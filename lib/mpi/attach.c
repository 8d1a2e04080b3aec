// SPDX-License-Identifier: MIT
/*
 * A communicator's teams hang on it as attributes, which a duplicate does not
 * inherit and MPI_Comm_free() deletes. Every rank sees the same sequence of
 * calls on a communicator, so all come to the same decisions about it at the
 * same call.
 */
#include <dlfcn.h>

#include "team.h"

/* A team costs as much as many calls: spare short-lived communicators. */
#define FORM_AT_CALL 8

/* Values of the attribute other than a team: calls so far, or "never". */
static char calls[FORM_AT_CALL];
#define DECLINED ((void *)&calls[0])

static int keyvals[KB_PURPOSES];
struct kb_team *kb_world_teams[KB_PURPOSES];

static bool is_team(const void *value)
{
	return (uintptr_t)value - (uintptr_t)calls >= FORM_AT_CALL;
}

static int forget(MPI_Comm comm, int key, void *value, void *extra)
{
	struct kb_team *team = value;

	(void)key;
	(void)extra;
	if (!is_team(value))
		return MPI_SUCCESS;
	if (comm == MPI_COMM_WORLD)
		kb_world_teams[team->purpose] = NULL;
	kb_team_dissolve(team);
	return MPI_SUCCESS;
}

static void set_up(void)
{
	kb_check_abi();
	for (int purpose = 0; purpose < KB_PURPOSES; purpose++)
		PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, forget,
					&keyvals[purpose], NULL);
}

/* What the attribute becomes at a call, given the @count before it. */
static void *advance(MPI_Comm comm, enum kb_purpose purpose, long count)
{
	int inter, size;

	PMPI_Comm_test_inter(comm, &inter);
	PMPI_Comm_size(comm, &size);
	if (inter || size == 1)
		return DECLINED;
	if (count + 1 < FORM_AT_CALL && comm != MPI_COMM_WORLD)
		return &calls[count + 1];
	return kb_team_form(comm, purpose) ?: DECLINED;
}

int kb_team_look_up(MPI_Comm comm, enum kb_purpose purpose,
		    struct kb_team **team)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	int found, err;
	void *value;

	pthread_once(&once, set_up);
	if (comm == MPI_COMM_NULL)
		return MPI_SUCCESS;
	err = PMPI_Comm_get_attr(comm, keyvals[purpose], &value, &found);
	if (err)
		return err;
	if (!found || (!is_team(value) && value != DECLINED)) {
		value = advance(comm, purpose,
				found ? (char *)value - calls : 0);
		PMPI_Comm_set_attr(comm, keyvals[purpose], value);
	}
	if (!is_team(value))
		return MPI_SUCCESS;
	if (comm == MPI_COMM_WORLD)
		kb_world_teams[purpose] = value;
	*team = value;
	return MPI_SUCCESS;
}

/* Afterwards, because callbacks may still use teams while MPI finalizes. */
int MPI_Finalize(void)
{
	/* Another profiling library may be waiting for this call. */
	typeof(MPI_Finalize) *next = dlsym(RTLD_NEXT, "MPI_Finalize");
	int ret = next ? next() : PMPI_Finalize();

	for (int purpose = 0; purpose < KB_PURPOSES; purpose++)
		kb_world_teams[purpose] = NULL;
	kb_team_dissolve_all();
	return ret;
}
