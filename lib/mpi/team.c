// SPDX-License-Identifier: MIT
/*
 * Forming a team. Every rank goes through the same stages, and after each they
 * agree on whether any has failed: all go on together, or give up together.
 * Communicators are made by splitting, as a duplicate would run the program's
 * attribute callbacks.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "team.h"

/* Teams take descriptors, context IDs and memory that the program needs. */
static const unsigned int max_teams[] = {
	[KB_FOR_BARRIERS] = 64,
	[KB_FOR_DATA] = 8,
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Guarded by the lock, which is never held across a call to MPI. */
static LIST_HEAD(, kb_team) teams;
static unsigned int nr_teams[KB_PURPOSES];

/**
 * struct forming - one attempt
 * @comm: the program's communicator
 * @purpose: the team's
 * @rank: ours in it
 * @size: its size
 * @team: so far, or NULL
 * @failure: why the attempt was given up
 * @mistaken: that is the user's doing, so say it once even if not asked
 */
struct forming {
	MPI_Comm comm;
	enum kb_purpose purpose;
	int rank;
	int size;
	struct kb_team *team;
	const char *failure;
	bool mistaken;
};

static int allocate(struct forming *f)
{
	struct kb_team *team = calloc(1, sizeof(*team));
	bool room;

	if (!team)
		return -ENOMEM;
	team->purpose = f->purpose;
	team->rank = f->rank;
	team->size = f->size;
	team->node.comm = MPI_COMM_NULL;
	team->network.comm = MPI_COMM_NULL;

	pthread_mutex_lock(&lock);
	room = nr_teams[f->purpose] < max_teams[f->purpose];
	if (room) {
		nr_teams[f->purpose]++;
		LIST_INSERT_HEAD(&teams, team, link);
	}
	pthread_mutex_unlock(&lock);
	if (!room) {
		free(team);
		return -EMLINK;
	}
	f->team = team;
	return 0;
}

/* Needs the lock. */
static void release(struct kb_team *team)
{
	nr_teams[team->purpose]--;
	LIST_REMOVE(team, link);
	kbarrier_leave(team->node.member);
	kbarrier_close(team->node.group);
	free(team->network.steps);
	free(team->network.sends);
	free(team->places);
	free(team);
}

void kb_team_dissolve(struct kb_team *team)
{
	if (team->node.comm != MPI_COMM_NULL)
		PMPI_Comm_free(&team->node.comm);
	if (team->network.comm != MPI_COMM_NULL)
		PMPI_Comm_free(&team->network.comm);
	pthread_mutex_lock(&lock);
	release(team);
	pthread_mutex_unlock(&lock);
}

void kb_team_dissolve_all(void)
{
	struct kb_team *team, *next;

	pthread_mutex_lock(&lock);
	for (team = LIST_FIRST(&teams); team; team = next) {
		next = LIST_NEXT(team, link);
		release(team);
	}
	pthread_mutex_unlock(&lock);
}

static const char *explain(int err)
{
	switch (err) {
	case -EMLINK:
		return "a rank has too many communicators set up";
	case -ECOMM:
		return "MPI refused a step of the set-up";
	case -EXDEV:
		return "a rank cannot reach its node's group";
	case -EINVAL:
		return "a KBARRIER variable is invalid, or a node too large";
	case -EEXIST:
		return "KBARRIER variables differ between ranks";
	case -ECANCELED:
		return "KBARRIER_MPI_DATA is 0";
	case -ENODEV:
		return "the module is not loaded";
	case -EOPNOTSUPP:
		return "the module is older than the drop-in";
	default:
		return strerror(-err);
	}
}

/* Collective. Returns true if @err is 0 in every rank. */
static bool agree(struct forming *f, int err)
{
	if (PMPI_Allreduce(MPI_IN_PLACE, &err, 1, MPI_INT, MPI_MIN, f->comm))
		err = -ECOMM;
	if (!err)
		return true;
	f->failure = explain(err);
	f->mistaken = err == -EINVAL || err == -EEXIST || err == -ENODEV;
	return false;
}

static bool compare_settings(struct forming *f)
{
	int setting = kb_setting(f->purpose);
	int err = allocate(f);
	struct {
		int setting, negated;
	} most = { setting, -setting };

	if (PMPI_Allreduce(MPI_IN_PLACE, &most, 2, MPI_INT, MPI_MAX, f->comm))
		err = -ECOMM;
	else if (most.negated == EINVAL)
		err = -EINVAL;
	else if (most.setting != -most.negated)
		err = -EEXIST;
	else if (f->purpose == KB_FOR_DATA && !setting)
		err = -ECANCELED;
	if (!agree(f, err) || !f->team)
		return false;
	if (f->purpose == KB_FOR_BARRIERS)
		f->team->network.algorithm = setting;
	return true;
}

static bool gather_node(struct forming *f)
{
	struct kb_node *node = &f->team->node;
	MPI_Comm comm;
	int size, err;

	err = PMPI_Comm_split_type(f->comm, MPI_COMM_TYPE_SHARED, 0,
				   MPI_INFO_NULL, &comm);
	if (!err)
		node->comm = comm;
	if (!agree(f, err ? -ECOMM : 0))
		return false;

	PMPI_Comm_size(node->comm, &size);
	f->team->spread = size < f->size;
	if (!agree(f, size > 1 ? kb_node_join(node, f->purpose) : 0))
		return false;
	/* All have it now, and a killed job will leave no name behind. */
	if (node->member && !kbarrier_rank(node->member))
		kbarrier_unlink(node->group);
	return true;
}

static bool gather_leaders(struct forming *f)
{
	struct kb_network *network = &f->team->network;
	MPI_Comm comm;
	int rank;

	if (!f->team->spread)
		return true;
	PMPI_Comm_rank(f->team->node.comm, &rank);
	if (PMPI_Comm_split(f->comm, rank ? MPI_UNDEFINED : 0, 0, &comm))
		return agree(f, -ECOMM);
	network->comm = comm;
	return agree(f, rank ? 0 : kb_network_plan(network));
}

/* A broadcast must know where its root is. */
static bool gather_places(struct forming *f)
{
	struct kb_team *team = f->team;
	struct kb_place own = {};
	int err;

	if (!team->spread || f->purpose != KB_FOR_DATA)
		return true;
	team->places = calloc(f->size, sizeof(*team->places));
	if (!agree(f, team->places ? 0 : -ENOMEM))
		return false;
	PMPI_Comm_rank(team->node.comm, &own.rank);
	if (!own.rank)
		PMPI_Comm_rank(team->network.comm, &own.node);
	err = PMPI_Bcast(&own.node, 1, MPI_INT, 0, team->node.comm);
	err |= PMPI_Allgather(&own, 2, MPI_INT, team->places, 2, MPI_INT,
			      f->comm);
	return agree(f, err ? -ECOMM : 0);
}

/* Rank 0 is always a leader. */
static void report(const struct forming *f, int messages)
{
	const char *wanted = secure_getenv("KBARRIER_MPI_REPORT");
	bool data = f->purpose == KB_FOR_DATA;
	const struct kb_network *network;
	static bool warned;

	if (f->rank)
		return;
	if ((!wanted || strcmp(wanted, "1") != 0) &&
	    (!f->mistaken ||
	     __atomic_exchange_n(&warned, true, __ATOMIC_RELAXED)))
		return;
	if (f->failure) {
		fprintf(stderr, "kbarrier: %d ranks keep MPI's %s: %s\n",
			f->size, data ? "all-reduce and broadcast" : "barrier",
			f->failure);
		return;
	}
	network = &f->team->network;
	if (data)
		fprintf(stderr,
			"kbarrier: all-reduce and broadcast for %d ranks\n",
			f->size);
	else if (!f->team->spread)
		fprintf(stderr, "kbarrier: %d ranks on 1 node\n", f->size);
	else if (network->algorithm == KB_NETWORK_MPI)
		fprintf(stderr, "kbarrier: %d ranks on %d nodes: mpi\n",
			f->size, network->nodes);
	else
		fprintf(stderr,
			"kbarrier: %d ranks on %d nodes: %s, %d messages an episode\n",
			f->size, network->nodes,
			kbarrier_algorithm_name(network->algorithm), messages);
}

/* Collective among the leaders. The sum is valid in rank 0. */
static int count_messages(const struct kb_network *network)
{
	int sends = kb_network_sends(network), sum = 0;

	if (network->comm != MPI_COMM_NULL)
		PMPI_Reduce(&sends, &sum, 1, MPI_INT, MPI_SUM, 0,
			    network->comm);
	return sum;
}

struct kb_team *kb_team_form(MPI_Comm comm, enum kb_purpose purpose)
{
	struct forming f = { .comm = comm, .purpose = purpose };
	MPI_Errhandler handler;
	bool formed;

	PMPI_Comm_rank(comm, &f.rank);
	PMPI_Comm_size(comm, &f.size);

	/* Our failures are not the program's. Splits inherit this. */
	PMPI_Comm_get_errhandler(comm, &handler);
	PMPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
	formed = compare_settings(&f) && gather_node(&f) &&
		 gather_leaders(&f) && gather_places(&f);
	PMPI_Comm_set_errhandler(comm, handler);
	PMPI_Errhandler_free(&handler);

	report(&f, formed ? count_messages(&f.team->network) : 0);
	if (formed)
		return f.team;
	if (f.team)
		kb_team_dissolve(f.team);
	return NULL;
}

int kb_team_fail(struct kb_team *team, MPI_Comm comm, const char *call, int err)
{
	struct kbarrier_member *member = team->node.member;
	int pid, code = err == -EPROTO ? MPI_ERR_ARG : MPI_ERR_OTHER;

	if (err == -EPROTO)
		fprintf(stderr, "kbarrier: %s: the ranks' arguments differ\n",
			call);
	else if (member && kbarrier_culprit(member, &pid) >= 0)
		fprintf(stderr, "kbarrier: %s: process %d has %s\n", call, pid,
			err == -EPIPE ? "left" : "died");
	/* The rest of the node must not wait for a rank that gave up. */
	if (member && (err != -EPROTO || team->spread))
		kbarrier_abort(team->node.group);
	PMPI_Comm_call_errhandler(comm, code);
	return code;
}
