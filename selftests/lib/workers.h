/* SPDX-License-Identifier: GPL-2.0 */
/* A thread or a process for each of some ranks, all running one function. */
#ifndef SELFTESTS_WORKERS_H
#define SELFTESTS_WORKERS_H

#include <stdbool.h>

struct workers;

/* Runs @fn for the ranks from @first up to, but without, @end. */
struct workers *workers_start(unsigned int first, unsigned int end,
			      bool processes,
			      void (*fn)(unsigned int rank, void *arg),
			      void *arg);
void workers_signal(struct workers *workers, int signal);
/* Waits for all to return, and frees @workers. */
void workers_finish(struct workers *workers);

#endif /* SELFTESTS_WORKERS_H */
