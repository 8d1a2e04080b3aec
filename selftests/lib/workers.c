// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "../common/check.h"
#include "../common/task.h"
#include "workers.h"

struct worker {
	struct workers *workers;
	unsigned int rank;
	pthread_t thread;
	pid_t pid;
};

struct workers {
	void (*fn)(unsigned int rank, void *arg);
	void *arg;
	unsigned int size;
	struct worker each[];
};

static void *work(void *arg)
{
	struct worker *worker = arg;

	worker->workers->fn(worker->rank, worker->workers->arg);
	return NULL;
}

static pid_t work_in_child(struct worker *worker)
{
	pid_t pid = kbt_fork();

	if (pid)
		return pid;
	work(worker);
	_exit(0);
}

struct workers *workers_start(unsigned int first, unsigned int end,
			      bool processes,
			      void (*fn)(unsigned int rank, void *arg),
			      void *arg)
{
	unsigned int size = end - first;
	struct workers *workers;

	workers = calloc(1, sizeof(*workers) + size * sizeof(workers->each[0]));
	CHECK(workers);
	*workers = (struct workers){ .fn = fn, .arg = arg, .size = size };

	for (unsigned int i = 0; i < size; i++) {
		struct worker *worker = &workers->each[i];

		worker->workers = workers;
		worker->rank = first + i;
		if (processes)
			worker->pid = work_in_child(worker);
		else
			worker->thread = kbt_thread(work, worker);
	}
	return workers;
}

void workers_signal(struct workers *workers, int signal)
{
	for (unsigned int i = 0; i < workers->size; i++) {
		if (workers->each[i].pid)
			kill(workers->each[i].pid, signal);
		else
			pthread_kill(workers->each[i].thread, signal);
	}
}

void workers_finish(struct workers *workers)
{
	for (unsigned int i = 0; i < workers->size; i++) {
		if (workers->each[i].pid)
			kbt_reap(workers->each[i].pid);
		else
			kbt_thread_join(workers->each[i].thread);
	}
	free(workers);
}
