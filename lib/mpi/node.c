// SPDX-License-Identifier: MIT
/* The ranks of one node, as members of a group. */
#include <stdio.h>
#include <unistd.h>

#include "state/cpus.h"
#include "team.h"

/* How long a waiter leaves MPI alone, unless it has given its CPU away. */
#define SLICE (1 * KB_USEC)
/* On a shared CPU, long enough for the wait policy to get round to yielding. */
#define SHARED_SLICE (20 * KB_USEC)
/* A rank that never has to wait still drives MPI once in so many episodes. */
#define PROGRESS_EVERY 256

static int join(struct kb_node *node, const char *name, bool any_thread)
{
	struct kbarrier_attr attr = KBARRIER_ATTR_INIT;
	struct kbarrier *group;
	int rank, count, err;

	PMPI_Comm_rank(node->comm, &rank);
	PMPI_Comm_size(node->comm, &count);
	/* The module ties a member to a thread for good. */
	if (any_thread)
		attr.backend = KBARRIER_BACKEND_FUTEX;
	err = kbarrier_open(name, count, &attr, &group);
	if (err)
		return err;

	/* As another user or in a container, we made a group of our own. */
	if (rank && !kb_slot_attends(&group->slots[0]))
		err = -EXDEV;
	else
		err = kbarrier_join(group, rank, &node->member);
	kbarrier_close(group);
	return err;
}

/* Collective. With @any_thread, other threads may use the member later. */
int kb_node_join(struct kb_node *node, bool any_thread)
{
	char name[KBARRIER_MAX_NAME + 1] = "";
	int rank, err = 0;

	PMPI_Comm_rank(node->comm, &rank);
	if (!rank) {
		snprintf(name, sizeof(name), "mpi.%d.%llx", gettid(), kb_now());
		err = join(node, name, any_thread);
		if (err)
			name[0] = '\0';
	}
	if (PMPI_Bcast(name, sizeof(name), MPI_CHAR, 0, node->comm))
		return -ECOMM;
	if (rank && name[0])
		err = join(node, name, any_thread);
	if (node->member && any_thread)
		kb_member_disown(node->member);
	return err;
}

/* A probe that finds nothing makes MPI advance all else that is under way. */
static void drive_progress(const struct kb_node *node)
{
	int found;

	PMPI_Iprobe(MPI_ANY_SOURCE, 0, node->comm, &found, MPI_STATUS_IGNORE);
}

/*
 * Another rank may need this one's MPI to act before it can arrive, so the wait
 * is cut into slices. Within each the wait policy spins, yields or sleeps.
 */
static kb_noinline int wait_long(struct kb_node *node)
{
	for (;;) {
		bool shared = kb_cpu_is_shared(node->member);
		u64 end = kb_now() + (shared ? SHARED_SLICE : SLICE);
		struct timespec deadline = { (time_t)(end / KB_SEC),
					     (long)(end % KB_SEC) };
		int ret = kbarrier_timedwait(node->member, &deadline);

		if (ret != -ETIMEDOUT)
			return ret;
		drive_progress(node);
	}
}

int kb_node_meet(struct kb_node *node)
{
	/* Long past, but not KB_AT_ONCE: one burst, and no clock to read. */
	static const struct timespec briefly = { .tv_nsec = 1 };
	int ret;

	if (!node->member)
		return 0;
	ret = kbarrier_timedwait(node->member, &briefly);
	if (ret == -ETIMEDOUT)
		ret = wait_long(node);
	if (unlikely(++node->episodes % PROGRESS_EVERY == 0))
		drive_progress(node);
	return ret < 0 ? ret : 0;
}
