/* SPDX-License-Identifier: GPL-2.0 */
/* Another thread of the process, which makes calls on request and lives on. */
#ifndef SELFTESTS_WORKER_H
#define SELFTESTS_WORKER_H

#include <semaphore.h>

#include "raw.h"

typedef int (*worker_fn)(const struct group *group, __u32 rank);

struct worker {
	pthread_t thread;
	pid_t tid;
	sem_t asked, answered;
	worker_fn fn;
	const struct group *group;
	__u32 rank;
	int result;
};

void worker_start(struct worker *worker);
/* Returns once the thread is gone, and so after any death that it causes. */
void worker_end(struct worker *worker);

int worker_call(struct worker *worker, worker_fn fn, const struct group *group,
		__u32 rank);
/* Returns once the kernel has queued it on the root flag's gate. */
void worker_sleep(struct worker *worker, const struct group *group, __u32 rank);
int worker_result(struct worker *worker);

/* A SLEEP whose deadline has passed: -ETIMEDOUT if the caller may sleep. */
int try_sleep(const struct group *group, __u32 rank);

#endif /* SELFTESTS_WORKER_H */
