/* SPDX-License-Identifier: MIT */
/*
 * The cost model. It runs the library's own algorithm code, compiled a second
 * time with trace.h, on simulated CPUs and caches.
 */
#ifndef MODEL_H
#define MODEL_H

#include <linux/kbarrier.h>

#include "system/topology.h"

#define MODEL_LINE 64

/* How far a cache line travels. */
enum model_distance {
	MODEL_CACHE,  /* between CPUs that share a last-level cache */
	MODEL_NODE,   /* between caches of one NUMA node */
	MODEL_REMOTE, /* between nodes */
	MODEL_DISTANCES
};

/**
 * struct model_machine - what is assumed; times are in nanoseconds
 * @topology: members are spread evenly over it, in the order of their ranks.
 *	Each has a CPU to itself: if they are too few, every cache gets more.
 * @transfer: moving a line, or taking it away from its readers. Writers of a
 *	line take turns, but a member's plain stores overlap until it fences.
 * @share: the gap between two readers that fetch the same line
 * @atomic: a fence, or a read-modify-write once the line is there
 * @hit: any other access
 * @spread: the time from the first arrival to the last, in a random order
 */
struct model_machine {
	struct kb_topology topology;
	u32 transfer[MODEL_DISTANCES];
	u32 share;
	u32 atomic;
	u32 hit;
	u32 spread;
};

#define MODEL_DEFAULTS \
	.transfer = { 30, 100, 200 }, .share = 5, .atomic = 5, .hit = 1

/**
 * struct model_cost - one episode, in which every waiter spins
 * @stores: plain ones
 * @rmws: read-modify-writes
 * @remote_writes: those of either kind to a line that another CPU holds
 * @transfers: for these and for reads, by distance
 * @path: the longest chain of writes in which each waits for the one before
 * @time: nanoseconds from the last arrival until the last member has left
 * @memory: the bytes of the group's mapping
 */
struct model_cost {
	u64 stores;
	u64 rmws;
	u64 remote_writes;
	u64 transfers[MODEL_DISTANCES];
	u64 path;
	u64 time;
	u64 memory;
};

/*
 * The shape that the library gives a group on @machine. @algorithm may be auto,
 * and @fanin 0. Returns 0 or -EINVAL.
 */
int model_shape(const struct model_machine *machine, u32 count, u32 algorithm,
		u32 fanin, struct kbarrier_shape *shape);

/* Returns 0, -EINVAL, -ENOMEM, or -EDEADLK if an episode does not end. */
int model_run(const struct model_machine *machine,
	      const struct kbarrier_shape *shape, struct model_cost *cost);

#endif /* MODEL_H */
