// SPDX-License-Identifier: MIT
/*
 * The regimes. A sample's length is a multiple of --time that covers many of
 * whatever comes and goes in the regime: time slices, quota periods, stages.
 */
#include "bench.h"

/* In no regime may we be more than a quarter behind glibc. */
#define GLIBC_TARGET 1.25
#define BOTH(name) name ":kernel," name ":futex"
/* Those that only spin would never end an episode of thousands. */
#define CROWD BOTH("kbarrier") ",glibc"

const struct regime regimes[] = {
	{
		.name = "pair",
		.detail = ", a CPU each",
		.count = 2,
		.min_cpus = 2,
		.placement = PLACE_OWN,
		.target = 0.85,
	},
	{
		.name = "per-cpu",
		.detail = ", one on every CPU",
		.per_cpu = 1,
		.min_cpus = 3,
		.placement = PLACE_OWN,
		.target = 0.85,
	},
	{
		.name = "over4",
		.per_cpu = 4,
		.target = 0.85,
	},
	{
		.name = "over32",
		.per_cpu = 32,
		.length = 2,
		.target = 0.85,
	},
	{
		.name = "moved",
		.detail = " moved onto one CPU",
		.count = 2,
		.placement = PLACE_MOVED,
		.target = 0.80,
	},
	{
		.name = "busy",
		.detail = ", a CPU each, beside busy processes",
		.per_cpu = 1,
		.min_cpus = 2,
		.placement = PLACE_OWN,
		.busy = BUSY_ALWAYS,
		.length = 8,
		.target = 0.80,
	},
	{
		.name = "busy-over4",
		.detail = " beside busy processes",
		.per_cpu = 4,
		.busy = BUSY_ALWAYS,
		.length = 8,
		.target = 1.00,
	},
	{
		.name = "late",
		.detail = ", one 2 ms late",
		.count = 2,
		.work = work_late,
		.work_us = 2000,
		.length = 2,
		.metric = METRIC_CPU,
		.target = 1.25,
	},
	{
		.name = "over256",
		.per_cpu = 256,
		.length = 3,
	},
	{
		.name = "work5",
		.detail = ", uneven work of 5 us",
		.per_cpu = 1,
		.work = work_uneven,
		.work_us = 5,
	},
	{
		.name = "work100",
		.detail = ", uneven work of 100 us",
		.per_cpu = 1,
		.work = work_uneven,
		.work_us = 100,
	},
	{
		.name = "work100-over4",
		.detail = ", uneven work of 100 us",
		.per_cpu = 4,
		.work = work_uneven,
		.work_us = 100,
		.length = 2,
	},
	{
		.name = "procs",
		.detail = ", a CPU each",
		.per_cpu = 1,
		.min_cpus = 2,
		.processes = true,
		.placement = PLACE_OWN,
	},
	{
		.name = "procs-over4",
		.per_cpu = 4,
		.processes = true,
	},
	{
		.name = "quota",
		.detail = ", uneven work of 100 us, half quota",
		.per_cpu = 1,
		.quota = true,
		.work = work_uneven,
		.work_us = 100,
		.length = 8,
	},
	{
		.name = "jacobi",
		.detail = ", the heat solver from start to end",
		.per_cpu = 1,
		.prepare = jacobi_prepare,
		.work = work_jacobi,
		.episodes = 100,
	},
	{
		.name = "jacobi-over4",
		.detail = ", the heat solver from start to end",
		.per_cpu = 4,
		.prepare = jacobi_prepare,
		.work = work_jacobi,
		.episodes = 50,
	},
	{
		.name = "changing",
		.detail = ", by turns apart, together and late",
		.count = 2,
		.min_cpus = 2,
		.placement = PLACE_OWN,
		.work = work_changing,
		.work_us = 200,
		.length = 4,
	},
	{
		.name = "calmed",
		.detail = " just after busy processes end",
		.per_cpu = 4,
		.busy = BUSY_IN_WARM_UP,
		.length = 4,
	},
	{
		.name = "fifo",
		.detail = " under SCHED_FIFO on one CPU",
		.count = 3,
		.placement = PLACE_FIFO,
	},
	{
		.name = "release",
		.detail = ", release after a 100 ms wait",
		.count = 2,
		.work = work_late,
		.work_us = 100000,
		.metric = METRIC_LATENCY,
		.glibc_target = 1.5,
	},
	{
		.name = "reduce",
		.detail = ", a sum against two plain episodes",
		.count = 2,
		.min_cpus = 2,
		.placement = PLACE_OWN,
		.target = 1.00,
		.contenders = "reduction,two-waits",
	},
	{
		.name = "reduce-over4",
		.detail = ", a sum against two plain episodes",
		.per_cpu = 4,
		.target = 1.00,
		.contenders = "reduction,two-waits",
	},
	{
		.name = "death",
		.detail = ", from SIGKILL to the survivor's return",
		.count = 2,
		.processes = true,
		.metric = METRIC_LATENCY,
		.grace_s = 120,
		.contenders = BOTH("survivor") "," BOTH("large-victim"),
	},
	{
		.name = "switch",
		.detail = " yielding to each other on one CPU",
		.count = 2,
		.placement = PLACE_MOVED,
		.metric = METRIC_SWITCH,
		.contenders = "member:kernel,no-group",
	},
	{
		.name = "init",
		.detail = ", init and destroy of a barrier for two",
		.count = 1,
		.placement = PLACE_OWN,
		.init_only = true,
	},
	{
		.name = "moved8",
		.detail = " moved onto one CPU",
		.count = 8,
		.crowd = true,
		.placement = PLACE_MOVED,
	},
	{
		.name = "moved64",
		.detail = " moved onto one CPU",
		.count = 64,
		.crowd = true,
		.placement = PLACE_MOVED,
	},
	{
		.name = "moved8-procs",
		.detail = " moved onto one CPU",
		.count = 8,
		.processes = true,
		.crowd = true,
		.placement = PLACE_MOVED,
	},
	{
		.name = "crowd",
		.count = 4000,
		.crowd = true,
		.grace_s = 10,
		.length = 25,
		.contenders = CROWD,
	},
	{
		.name = "crowd-procs",
		.count = 4000,
		.processes = true,
		.crowd = true,
		.grace_s = 10,
		.length = 25,
		.contenders = CROWD,
	},
	{
		.name = "idle",
		.detail = ", all but one waiting",
		.count = 1001,
		.crowd = true,
		.grace_s = 10,
		.work = work_idle,
		.metric = METRIC_IDLE,
		.contenders = CROWD,
	},
	{
		.name = "idle-procs",
		.detail = ", all but one waiting",
		.count = 1001,
		.processes = true,
		.crowd = true,
		.grace_s = 10,
		.work = work_idle,
		.metric = METRIC_IDLE,
		.contenders = CROWD,
	},
};

const unsigned int nr_regimes = ARRAY_SIZE(regimes);

/* Fill in what follows from the regime and this machine. */
void regime_describe(const struct regime *r, struct result *result)
{
	unsigned int count = r->count ?: r->per_cpu * machine.nr_cpus;

	if (count < 2 && !r->init_only)
		count = 2;
	if (count > KBARRIER_MAX_COUNT)
		count = KBARRIER_MAX_COUNT;
	result->regime = r;
	result->count = count;
	result->glibc_target = r->glibc_target ?: GLIBC_TARGET;
	snprintf(result->title, NOTE_SIZE, "%u %s%s", count,
		 r->processes ? "processes" :
		 count > 1    ? "threads" :
				"thread",
		 r->detail ?: "");
	if (machine.nr_cpus < r->min_cpus)
		snprintf(result->skipped, NOTE_SIZE, "it needs %u CPUs",
			 r->min_cpus);
}

const char *metric_name(enum metric metric)
{
	static const char *const names[] = {
		[METRIC_TIME] = "time",
		[METRIC_CPU] = "CPU time",
		[METRIC_LATENCY] = "latency",
		[METRIC_SWITCH] = "time per switch",
		[METRIC_IDLE] = "CPU time and wake-ups per second",
	};

	return names[metric];
}
