// SPDX-License-Identifier: MIT
/* The ranks of one node, as members of a group. */
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "team.h"

/* A rank that never has to wait still drives MPI once in so many calls. */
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

/* A probe that finds nothing makes MPI advance all else that is under way. */
static void drive_progress(void *arg)
{
	const struct kb_node *node = arg;
	int found;

	PMPI_Iprobe(MPI_ANY_SOURCE, 0, node->comm, &found, MPI_STATUS_IGNORE);
}

static int join(struct kb_node *node, const char *name, enum kb_purpose purpose)
{
	struct kbarrier_attr attr = KBARRIER_ATTR_INIT;
	int rank, count, err;

	PMPI_Comm_rank(node->comm, &rank);
	PMPI_Comm_size(node->comm, &count);
	attr.flags = purpose == KB_FOR_DATA ? KBARRIER_DATA : 0;
	err = kbarrier_open(name, count, &attr, &node->group);
	if (err)
		return err;
	if (rank && !has_leader(node->group))
		return -EXDEV;
	err = kbarrier_join_process(node->group, rank, &node->member);
	/* Another rank may need this one's MPI to act before it can arrive. */
	return err ?: kbarrier_set_progress(node->member, drive_progress, node);
}

/* Collective. */
int kb_node_join(struct kb_node *node, enum kb_purpose purpose)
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
		err = join(node, name, purpose);
		if (err)
			name[0] = '\0';
	}
	if (PMPI_Bcast(name, sizeof(name), MPI_CHAR, 0, node->comm))
		return -ECOMM;
	return rank && name[0] ? join(node, name, purpose) : err;
}

static int served(struct kb_node *node, int ret)
{
	if (++node->calls % PROGRESS_EVERY == 0)
		drive_progress(node);
	return ret < 0 ? ret : 0;
}

int kb_node_meet(struct kb_node *node)
{
	if (!node->member)
		return 0;
	return served(node, kbarrier_wait_progress(node->member, drive_progress,
						   node));
}

int kb_node_allreduce(struct kb_node *node, const void *in, void *out,
		      size_t count, int type, int op)
{
	return served(node, kbarrier_allreduce(node->member, in, out, count,
					       type, op, NULL));
}

int kb_node_broadcast(struct kb_node *node, void *data, size_t size, int root)
{
	if (!node->member)
		return 0;
	return served(node,
		      kbarrier_broadcast(node->member, data, size, root, NULL));
}
