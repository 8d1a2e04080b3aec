// SPDX-License-Identifier: MIT
/*
 * One sample of "kbarrier bench": pinned threads meet back to back.
 *
 * A sample lasts for a time, not for a number of episodes, since an episode
 * may take nanoseconds or milliseconds. The main thread sleeps through that
 * time, which keeps the clock out of the members' loop.
 */
#include <linux/kbarrier_layout.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include "system/atomic.h"
#include "sample.h"

#define WARM_UP_US 2000
#define SAMPLE_US 10000
#define STACK_SIZE (256 * 1024UL)
#define MASK_SETS (KBARRIER_CPUS_LIMIT / CPU_SETSIZE)

enum phase {
	WARMING,
	TIMING,
	ENDING
};

/**
 * struct sample - what the threads share
 * @group: ours, or NULL for @barrier
 * @phase: an enum phase, set by the main thread
 * @last: 0, or the episode after which all stop; set before it by rank 0
 * @ns: the result
 * @gap: keeps what every episode reads away from what it writes
 * @barrier: the C library's
 */
struct sample {
	struct kbarrier *group;
	u32 phase;
	u32 last;
	double ns;
	char gap[KBARRIER_BLOCK];
	pthread_barrier_t barrier;
};

struct runner {
	struct sample *sample;
	pthread_t thread;
	int rank;
};

static void check(const char *action, int ret)
{
	/* Threads fail together, and only one of them may exit. */
	static pthread_mutex_t failing = PTHREAD_MUTEX_INITIALIZER;

	if (ret >= 0)
		return;
	pthread_mutex_lock(&failing);
	cli_fail("cannot %s: %s", action, cli_explain(ret));
}

static inline void meet(struct sample *sample, struct kbarrier_member *me)
{
	if (me)
		check("wait", kbarrier_wait(me));
	else
		pthread_barrier_wait(&sample->barrier);
}

/* Meet at least once, and until @phase. Returns how often. */
static u32 meet_until(struct sample *sample, struct kbarrier_member *me,
		      enum phase phase)
{
	u32 episodes = 0;

	do {
		meet(sample, me);
		episodes++;
	} while (kb_load(&sample->phase) < phase);
	return episodes;
}

static void lead(struct sample *sample, struct kbarrier_member *me)
{
	u32 warm = meet_until(sample, me, TIMING);
	u64 start = kb_now();
	u32 timed = meet_until(sample, me, ENDING);

	sample->ns = (double)(kb_now() - start) / timed;
	kb_store(&sample->last, warm + timed + 1);
	meet(sample, me);
}

static void follow(struct sample *sample, struct kbarrier_member *me)
{
	u32 episodes = 0;

	do {
		meet(sample, me);
	} while (kb_load(&sample->last) != ++episodes);
}

static void *run(void *arg)
{
	struct runner *runner = arg;
	struct sample *sample = runner->sample;
	struct kbarrier_member *me = NULL;

	if (sample->group)
		check("join", kbarrier_join(sample->group, runner->rank, &me));
	if (runner->rank)
		follow(sample, me);
	else
		lead(sample, me);
	kbarrier_leave(me);
	return NULL;
}

static void read_allowed(cpu_set_t *allowed)
{
	check("list the CPUs",
	      kb_errno(sched_getaffinity(0, MASK_SETS * sizeof(*allowed),
					 allowed)));
}

u32 sample_cpus(void)
{
	cpu_set_t allowed[MASK_SETS];

	read_allowed(allowed);
	return CPU_COUNT_S(sizeof(allowed), allowed);
}

/* Deal the threads out over the CPUs that we may use. */
static void spawn(struct runner *runners, u32 count)
{
	cpu_set_t allowed[MASK_SETS], one[MASK_SETS];
	pthread_attr_t attr;
	size_t cpu = 0;

	read_allowed(allowed);
	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	for (u32 rank = 0; rank < count; rank++, cpu++) {
		while (!CPU_ISSET_S(cpu, sizeof(allowed), allowed))
			cpu = (cpu + 1) % KBARRIER_CPUS_LIMIT;
		CPU_ZERO_S(sizeof(one), one);
		CPU_SET_S(cpu, sizeof(one), one);
		check("pin a thread",
		      -pthread_attr_setaffinity_np(&attr, sizeof(one), one));
		check("start a thread",
		      -pthread_create(&runners[rank].thread, &attr, run,
				      &runners[rank]));
	}
	pthread_attr_destroy(&attr);
}

double sample_take(u32 count, const struct kbarrier_attr *attr)
{
	struct runner *runners = cli_alloc(count, sizeof(*runners));
	struct sample sample = {};

	check("create a group",
	      attr ? kbarrier_create(count, attr, &sample.group) :
		     -pthread_barrier_init(&sample.barrier, NULL, count));
	for (u32 rank = 0; rank < count; rank++)
		runners[rank] = (struct runner){ &sample, .rank = (int)rank };

	spawn(runners, count);
	usleep(WARM_UP_US);
	kb_store(&sample.phase, TIMING);
	usleep(SAMPLE_US);
	kb_store(&sample.phase, ENDING);
	for (u32 rank = 0; rank < count; rank++)
		pthread_join(runners[rank].thread, NULL);

	if (attr)
		kbarrier_close(sample.group);
	else
		pthread_barrier_destroy(&sample.barrier);
	free(runners);
	return sample.ns;
}
