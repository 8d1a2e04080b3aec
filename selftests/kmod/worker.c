// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "files.h"
#include "worker.h"

static void *worker_run(void *arg)
{
	struct worker *worker = arg;

	worker->tid = gettid();
	for (;;) {
		CHECK_EQ(0, sem_wait(&worker->asked));
		if (!worker->fn)
			return NULL;
		worker->result = worker->fn(worker->group, worker->rank);
		CHECK_EQ(0, sem_post(&worker->answered));
	}
}

void worker_start(struct worker *worker)
{
	CHECK_EQ(0, sem_init(&worker->asked, 0, 0));
	CHECK_EQ(0, sem_init(&worker->answered, 0, 0));
	worker->thread = kbt_thread(worker_run, worker);
}

static void worker_ask(struct worker *worker, worker_fn fn,
		       const struct group *group, __u32 rank)
{
	worker->fn = fn;
	worker->group = group;
	worker->rank = rank;
	CHECK_EQ(0, sem_post(&worker->asked));
}

void worker_end(struct worker *worker)
{
	worker_ask(worker, NULL, NULL, 0);
	kbt_thread_join(worker->thread);
	AWAIT(!kbt_task_state(worker->tid));
}

int worker_result(struct worker *worker)
{
	CHECK_EQ(0, sem_wait(&worker->answered));
	return worker->result;
}

int worker_call(struct worker *worker, worker_fn fn, const struct group *group,
		__u32 rank)
{
	worker_ask(worker, fn, group, rank);
	return worker_result(worker);
}

static int sleep_forever(const struct group *group, __u32 rank)
{
	return raw_sleep(group, rank, ROOT_GATE, KBARRIER_FOREVER);
}

void worker_sleep(struct worker *worker, const struct group *group, __u32 rank)
{
	long long before = group_number(group, "sleeps");

	worker_ask(worker, sleep_forever, group, rank);
	AWAIT(group_number(group, "sleeps") > before);
}

int try_sleep(const struct group *group, __u32 rank)
{
	return raw_sleep(group, rank, ROOT_GATE, 0);
}
