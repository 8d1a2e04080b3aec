// SPDX-License-Identifier: MIT
/* This machine's CPUs, and how to spend time on them. */
#include <err.h>
#include <sched.h>
#include <stdlib.h>

#include "sampler.h"

#define MASK_SETS (MAX_CPUS / CPU_SETSIZE)

struct machine machine;

struct timespec to_timespec(uint64_t ns)
{
	return (struct timespec){ .tv_sec = (time_t)(ns / KB_SEC),
				  .tv_nsec = (long)(ns % KB_SEC) };
}

void sleep_ns(uint64_t ns)
{
	struct timespec span = to_timespec(ns);

	nanosleep(&span, NULL);
}

/* A chain of multiplications, whose speed does not hang on code alignment. */
void burn(uint64_t turns)
{
	for (uint64_t x = 3; turns; turns--) {
		x *= x;
		asm volatile("" : "+r"(x));
	}
}

/* Keep the calling thread on one of our CPUs, or give it back ALL_CPUS. */
int pin_to(unsigned int index)
{
	cpu_set_t set[MASK_SETS] = {};

	for (unsigned int i = 0; i < machine.nr_cpus; i++)
		if (index == ALL_CPUS || i == index % machine.nr_cpus)
			CPU_SET_S(machine.cpus[i], sizeof(set), set);
	return sched_setaffinity(0, sizeof(set), set) ? -errno : 0;
}

static void read_clock(uint64_t times)
{
	while (times--)
		kb_now();
}

/* The cost of one turn, from the try that was least disturbed. */
static double calibrate(void (*repeat)(uint64_t turns), uint64_t turns)
{
	uint64_t least = UINT64_MAX;

	for (int i = 0; i < 20; i++) {
		uint64_t began = kb_now();

		repeat(turns);
		least = kb_min(least, kb_now() - began);
	}
	return (double)least / (double)turns;
}

void machine_probe(void)
{
	cpu_set_t set[MASK_SETS];

	if (sched_getaffinity(0, sizeof(set), set))
		err(EXIT_FAILURE, "sched_getaffinity");
	for (unsigned int cpu = 0; cpu < MAX_CPUS; cpu++)
		if (CPU_ISSET_S(cpu, sizeof(set), set))
			machine.cpus[machine.nr_cpus++] = cpu;
}

void machine_calibrate(void)
{
	machine.clock_ns = calibrate(read_clock, 1000);
	machine.turns_per_us = KB_USEC / calibrate(burn, 200000);
}
