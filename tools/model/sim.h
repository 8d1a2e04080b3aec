/* SPDX-License-Identifier: MIT */
/* The parts of the simulator. */
#ifndef MODEL_SIM_H
#define MODEL_SIM_H

#include <ucontext.h>

#include "state/member.h"
#include "model.h"

/* The ranks from @first up to, but not including, @end. */
struct span {
	u32 first;
	u32 end;
};

/**
 * struct cpu - a simulated CPU, and the member on it
 * @member: that member
 * @context: where it stopped
 * @near: by distance, the ranks that are no farther away
 * @clock: when its next access begins
 * @drained: when its stores will all be done
 * @turn: its place in this episode's order of arrival; breaks ties
 * @path: the longest chain of writes that it has waited for
 * @last_read: the line that it read last
 * @parked: it waits for a write to that line
 */
struct cpu {
	struct kbarrier_member member;
	ucontext_t context;
	struct span near[MODEL_DISTANCES];
	u64 clock;
	u64 drained;
	u32 turn;
	u32 path;
	const struct line *last_read;
	bool parked;
};

/**
 * struct line - a cache line
 * @next_read: when it can begin to serve another reader
 * @settled: when every access so far is done
 * @paths: by word, the chain that ends in the last write
 * @written: ever; until then, all are taken to have a copy from long ago
 * @holders: a bit for each rank with a copy
 */
struct line {
	u64 next_read;
	u64 settled;
	u32 paths[MODEL_LINE / sizeof(u32)];
	bool written;
	u64 holders[];
};

/**
 * struct sim - one group on one machine
 * @machine: the assumptions
 * @cost: summed over the episodes so far
 * @group: as the library's code sees it
 * @cpus: by rank
 * @lines: by address; NULL until touched
 * @error: what has spoilt the run, or 0
 */
struct sim {
	const struct model_machine *machine;
	struct model_cost cost;
	struct kbarrier group;
	struct cpu *cpus;
	struct line **lines;
	int error;
};

/* member.c */
int member_init(struct kbarrier_member *me, struct kbarrier *group, u32 rank);
void member_episode(struct kbarrier_member *me);

/* caches.c */
void caches_place(struct sim *sim);

/* schedule.c */
extern struct sim *current_sim;
extern struct cpu *current_cpu;

/* Run an episode, from each CPU's clock. Returns as model_run(). */
int schedule_episode(struct sim *sim);
/* Let every CPU whose clock is behind the current one's catch up. */
void schedule_in_order(void);
void schedule_wake(struct cpu *cpu, u64 time);

#endif /* MODEL_SIM_H */
