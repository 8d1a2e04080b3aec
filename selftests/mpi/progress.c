// SPDX-License-Identifier: GPL-2.0
/* What else goes on while a rank is in the barrier. */
#include <stdlib.h>

#include "job.h"

#define LARGE (4 << 20)

/* Call @act in the last rank once @target has had time to settle in a wait. */
static void while_waiting(int target, void (*act)(int target, void *arg),
			  void *arg)
{
	static unsigned int turn;
	int word = 0;

	turn++;
	if (rank == target)
		POKE(board->inside, turn);
	if (rank == size - 1) {
		AWAIT(PEEK(board->inside) == turn);
		kbt_sleep(5 * KBT_MS);
		act(target, arg);
	}
	if (turn % 2)
		CHECK_EQ(MPI_SUCCESS,
			 MPI_Allreduce(MPI_IN_PLACE, &word, 1, MPI_INT, MPI_SUM,
				       MPI_COMM_WORLD));
	CHECK_EQ(MPI_SUCCESS, MPI_Barrier(MPI_COMM_WORLD));
}

static void send_large(int target, void *data)
{
	MPI_Ssend(data, LARGE, MPI_CHAR, target, 0, MPI_COMM_WORLD);
}

/* The receive would also catch any stray message of the drop-in's. */
void test_send(void)
{
	char *data = calloc(1, LARGE);

	CHECK(data && served(MPI_COMM_WORLD, 0));
	CHECK(carries_data(MPI_COMM_WORLD));
	for (int target = 0; target < size - 1; target++) {
		MPI_Request request = MPI_REQUEST_NULL;

		data[LARGE - 1] = rank;
		if (rank == target)
			MPI_Irecv(data, LARGE, MPI_CHAR, MPI_ANY_SOURCE,
				  MPI_ANY_TAG, MPI_COMM_WORLD, &request);
		while_waiting(target, send_large, data);
		MPI_Wait(&request, MPI_STATUS_IGNORE);
		CHECK_EQ(rank == target ? size - 1 : rank, data[LARGE - 1]);
	}
	free(data);
}

static void add_remotely(int target, void *arg)
{
	MPI_Win window = *(MPI_Win *)arg;
	int one = 1, old;

	for (int i = 0; i < 10; i++) {
		MPI_Win_lock(MPI_LOCK_EXCLUSIVE, target, 0, window);
		MPI_Fetch_and_op(&one, &old, MPI_INT, target, 0, MPI_SUM,
				 window);
		MPI_Win_unlock(target, window);
		CHECK_EQ(i, old);
	}
}

void test_rma(void)
{
	/* MPICH 4.0 misplaces a window that is not aligned. */
	static int cell __attribute__((aligned(64)));
	MPI_Win window;

	CHECK(served(MPI_COMM_WORLD, 0));
	MPI_Win_create(&cell, sizeof(cell), sizeof(cell), MPI_INFO_NULL,
		       MPI_COMM_WORLD, &window);
	for (int target = 0; target < size - 1; target++)
		while_waiting(target, add_remotely, &window);
	MPI_Win_free(&window);
	CHECK_EQ(rank < size - 1 ? 10 : 0, cell);
}

static MPI_Comm lanes[MAX_LANES];

static void *use_lane(void *arg)
{
	int lane = (MPI_Comm *)arg - lanes;

	CHECK(served(lanes[lane], lane));
	meet(lanes[lane], lane, kbt_scaled(30));
	return NULL;
}

/* Threads set up and use a communicator each, all at the same time. */
void test_threads(void)
{
	pthread_t threads[MAX_LANES];

	for (int lane = 0; lane < MAX_LANES; lane++)
		lanes[lane] = duplicate(MPI_COMM_WORLD);
	for (int lane = 0; lane < MAX_LANES; lane++)
		threads[lane] = kbt_thread(use_lane, &lanes[lane]);
	for (int lane = 0; lane < MAX_LANES; lane++)
		kbt_thread_join(threads[lane]);
	for (int lane = 0; lane < MAX_LANES; lane++)
		MPI_Comm_free(&lanes[lane]);
}

/* The thread that set the barrier up ends, and others carry on with it. */
void test_relay(void)
{
	lanes[0] = duplicate(MPI_COMM_WORLD);
	for (int leg = 0; leg < 3; leg++) {
		kbt_thread_join(kbt_thread(use_lane, &lanes[0]));
		/* Long enough for the others to look for dead members. */
		if (rank == leg % size)
			kbt_sleep(100 * KBT_MS);
		CHECK_EQ(MPI_SUCCESS, MPI_Barrier(lanes[0]));
	}
	MPI_Comm_free(&lanes[0]);
}
