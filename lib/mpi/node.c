// SPDX-License-Identifier: MIT
/* The ranks of one node, as members of a group. */
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "team.h"

/* A rank that never has to wait still drives MPI once in so many episodes. */
#define PROGRESS_EVERY 256

/* As another user or in a container, we would have made a group of our own. */
static bool has_leader(struct kbarrier *group)
{
	struct kbarrier_member *probe;
	int err = kbarrier_join_process(group, 0, &probe);

	if (!err)
		kbarrier_leave(probe);
	return err == -EBUSY;
}

static int join(struct kb_node *node, const char *name)
{
	int rank, count, err;

	PMPI_Comm_rank(node->comm, &rank);
	PMPI_Comm_size(node->comm, &count);
	err = kbarrier_open(name, count, NULL, &node->group);
	if (err)
		return err;
	if (rank && !has_leader(node->group))
		return -EXDEV;
	return kbarrier_join_process(node->group, rank, &node->member);
}

/* Collective. */
int kb_node_join(struct kb_node *node)
{
	char name[KBARRIER_MAX_NAME + 1] = "";
	struct timespec now;
	int rank, err = 0;

	PMPI_Comm_rank(node->comm, &rank);
	if (!rank) {
		clock_gettime(CLOCK_MONOTONIC, &now);
		snprintf(name, sizeof(name), "mpi.%d.%llx",
			 (int)syscall(SYS_gettid),
			 now.tv_sec * 1000000000ULL + now.tv_nsec);
		err = join(node, name);
		if (err)
			name[0] = '\0';
	}
	if (PMPI_Bcast(name, sizeof(name), MPI_CHAR, 0, node->comm))
		return -ECOMM;
	return rank && name[0] ? join(node, name) : err;
}

/* A probe that finds nothing makes MPI advance all else that is under way. */
static void drive_progress(void *arg)
{
	const struct kb_node *node = arg;
	int found;

	PMPI_Iprobe(MPI_ANY_SOURCE, 0, node->comm, &found, MPI_STATUS_IGNORE);
}

int kb_node_meet(struct kb_node *node)
{
	int ret;

	if (!node->member)
		return 0;
	/* Another rank may need this one's MPI to act before it can arrive. */
	ret = kbarrier_wait_progress(node->member, drive_progress, node);
	if (++node->episodes % PROGRESS_EVERY == 0)
		drive_progress(node);
	return ret < 0 ? ret : 0;
}
