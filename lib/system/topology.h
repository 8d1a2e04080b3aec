/* SPDX-License-Identifier: MIT */
/* The machine, as far as it decides how to meet. */
#ifndef KB_TOPOLOGY_H
#define KB_TOPOLOGY_H

#include "base.h"

struct kb_cpu_set;
struct kb_machine;

/**
 * struct kb_topology - the CPUs that a new group can expect
 * @cpus: how many the members may run on
 * @cache_cpus: the most of those that share a node and a last-level cache
 * @nodes: the NUMA nodes that they are in
 */
struct kb_topology {
	u32 cpus;
	u32 cache_cpus;
	u32 nodes;
};

/*
 * For a group that the calling thread creates. The first call in a process of
 * this or kb_topology_seat() reads sysfs. Neither changes errno or is a
 * cancellation point, and their only lock is the allocator's.
 */
void kb_topology_read(struct kb_topology *topology);

/*
 * Which of @count positions in a tree suits the calling thread's CPU. Threads
 * on CPUs that share a cache or a node get neighbouring positions. Returns
 * @fallback where that would not help.
 */
u32 kb_topology_seat(u32 count, u32 fallback);

/* The same two, for any machine and affinity mask. */
void kb_topology_of(const struct kb_machine *machine,
		    const struct kb_cpu_set *mask,
		    struct kb_topology *topology);
u32 kb_seat_of(const struct kb_machine *machine, const struct kb_cpu_set *mask,
	       u32 cpu, u32 count, u32 fallback);

#endif /* KB_TOPOLOGY_H */
