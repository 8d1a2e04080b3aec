// SPDX-License-Identifier: MIT
/* Setting a group up, and averaging its episodes. */
#include <stdlib.h>
#include <string.h>

#include "group/shape.h"
#include "sim.h"

/* The order of arrival matters most to small groups: they get more episodes. */
#define ARRIVALS 1024
#define MAX_EPISODES 64
#define MODEL_PAGE_SIZE 4096

int model_shape(const struct model_machine *machine, u32 count, u32 algorithm,
		u32 fanin, struct kbarrier_shape *shape)
{
	const struct kbarrier_attr attr = {
		.algorithm = algorithm,
		.wait = KBARRIER_WAIT_ADAPTIVE,
		.fanin = fanin,
	};
	int err = kb_shape_choose(count, &attr, &machine->topology, shape);

	if (err)
		return err;
	shape->cpus = machine->topology.cpus;
	shape->page_size = MODEL_PAGE_SIZE;
	return kbarrier_shape_valid(shape) ? 0 : -EINVAL;
}

static u32 nr_lines(const struct sim *sim)
{
	return sim->group.layout.size / MODEL_LINE;
}

static int set_up(struct sim *sim)
{
	struct kbarrier *group = &sim->group;
	int err = 0;

	if (!kbarrier_shape_valid(&group->shape))
		return -EINVAL;
	kbarrier_layout_init(&group->layout, &group->shape);
	group->head = calloc(1, group->layout.size);
	sim->cpus = calloc(group->shape.count, sizeof(*sim->cpus));
	sim->lines = calloc(nr_lines(sim), sizeof(*sim->lines));
	if (!group->head || !sim->cpus || !sim->lines)
		return -ENOMEM;

	group->slots = kb_at(group, group->layout.slots);
	caches_place(sim);
	for (u32 rank = 0; !err && rank < group->shape.count; rank++) {
		sim->cpus[rank].turn = rank;
		err = member_init(&sim->cpus[rank].member, group, rank);
	}
	return err;
}

static void tear_down(struct sim *sim)
{
	for (u32 rank = 0; sim->cpus && rank < sim->group.shape.count; rank++)
		free(sim->cpus[rank].member.own);
	for (u32 i = 0; sim->lines && i < nr_lines(sim); i++)
		free(sim->lines[i]);
	free(sim->lines);
	free(sim->cpus);
	free(sim->group.head);
}

static void shuffle_turns(struct sim *sim, unsigned short seed[3])
{
	for (u32 rank = 1; rank < sim->group.shape.count; rank++) {
		struct cpu *other = &sim->cpus[nrand48(seed) % (rank + 1)];
		u32 turn = other->turn;

		other->turn = sim->cpus[rank].turn;
		sim->cpus[rank].turn = turn;
	}
}

/* Time starts afresh, but the lines stay where the last episode left them. */
static int episode(struct sim *sim, unsigned short seed[3])
{
	u32 count = sim->group.shape.count, path = 0;
	u64 spread = count > 1 ? sim->machine->spread : 0, end = 0;
	int err;

	for (u32 i = 0; i < nr_lines(sim); i++)
		if (sim->lines[i])
			memset(sim->lines[i], 0,
			       offsetof(struct line, written));
	shuffle_turns(sim, seed);
	for (struct cpu *cpu = sim->cpus; cpu < sim->cpus + count; cpu++) {
		cpu->clock = spread * cpu->turn / kb_max(count - 1, 1);
		cpu->drained = 0;
		cpu->path = 0;
	}

	err = schedule_episode(sim);
	for (struct cpu *cpu = sim->cpus; cpu < sim->cpus + count; cpu++) {
		end = kb_max(end, cpu->clock);
		path = kb_max(path, cpu->path);
	}
	sim->cost.time += end - spread;
	sim->cost.path = kb_max(sim->cost.path, path);
	return err;
}

static void average(u64 *sum, u32 episodes)
{
	*sum = (*sum + episodes / 2) / episodes;
}

int model_run(const struct model_machine *machine,
	      const struct kbarrier_shape *shape, struct model_cost *cost)
{
	u32 episodes = kb_min(ARRIVALS / kb_max(shape->count, 1), MAX_EPISODES);
	struct sim sim = { .machine = machine, .group.shape = *shape };
	unsigned short seed[3] = { 1, 2, 3 };
	int err = set_up(&sim);

	/* The first episode includes joining, and finds the caches empty. */
	if (!err)
		err = episode(&sim, seed);
	sim.cost = (struct model_cost){ .memory = sim.group.layout.size };
	episodes = episodes ?: 1;
	for (u32 i = 0; !err && i < episodes; i++)
		err = episode(&sim, seed);

	*cost = sim.cost;
	average(&cost->stores, episodes);
	average(&cost->rmws, episodes);
	average(&cost->remote_writes, episodes);
	for (int distance = 0; distance < MODEL_DISTANCES; distance++)
		average(&cost->transfers[distance], episodes);
	average(&cost->time, episodes);
	tear_down(&sim);
	return err;
}
