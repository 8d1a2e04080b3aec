/* SPDX-License-Identifier: GPL-2.0 */
/* An MPI program whose cases check the drop-in from every rank. */
#ifndef SELFTESTS_JOB_H
#define SELFTESTS_JOB_H

#include <mpi.h>
#include <stdbool.h>

#include "../common/check.h"
#include "../common/clock.h"
#include "../common/knobs.h"
#include "../common/task.h"

#define MAX_RANKS 16
#define MAX_LANES 4
/* The drop-in takes a communicator over within this many barriers. */
#define WARM_UP 8

/* In MPI_COMM_WORLD. */
extern int rank, size;

/* The calling thread's collective PMPI calls on @watched, and its sends. */
extern __thread MPI_Comm watched;
extern __thread unsigned int passed_on, sends;

/* Outside MPI: all ranks map this, as their "nodes" are really one machine. */
struct board {
	unsigned int entered[MAX_LANES][MAX_RANKS];
	unsigned int inside;
};

extern struct board *board;

/* Barriers that check that nobody passes early. Each thread needs a @lane. */
void meet(MPI_Comm comm, int lane, unsigned int episodes);
/* The same after a warm-up, and returns whether the drop-in served them. */
bool served(MPI_Comm comm, int lane);
MPI_Comm duplicate(MPI_Comm comm);
unsigned int count_fds(void);

/* communicators.c */
void test_world(void);
void test_split(void);
void test_recycle(void);
void test_many(void);
void test_inter(void);
void test_callbacks(void);
void test_networks(void);
/* data.c */
/* After a warm-up: whether the drop-in serves a sum. */
bool carries_data(MPI_Comm comm);
void test_reduce(void);
void test_bcast(void);
void test_areas(void);
void test_switch(void);
/* progress.c */
void test_send(void);
void test_rma(void);
void test_threads(void);
void test_relay(void);
/* failures.c */
void test_fallback(void);
void test_exhaustion(void);
void test_errors(void);
void test_data_errors(void);
void test_death(void);

#endif /* SELFTESTS_JOB_H */
