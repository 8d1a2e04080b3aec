// SPDX-License-Identifier: MIT
/* Which part of the machine a group will run on. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "atomic.h"
#include "machine.h"
#include "topology.h"

/* No mask stands for every online CPU. */
static bool allowed(const struct kb_cpu_set *mask, const struct kb_place *place)
{
	return !mask || kb_cpu_in(mask, place->in[KB_CPU]);
}

static u32 count_allowed(const struct kb_machine *machine,
			 const struct kb_cpu_set *mask)
{
	u32 cpus = 0;

	for (u32 i = 0; i < machine->nr_cpus; i++)
		cpus += allowed(mask, &machine->places[i]);
	return cpus;
}

void kb_topology_of(const struct kb_machine *machine,
		    const struct kb_cpu_set *mask, struct kb_topology *topology)
{
	const struct kb_place *last = NULL;
	u32 sharing = 0;

	/* A creator that is pinned to one CPU says nothing about the others. */
	if (count_allowed(machine, mask) < 2)
		mask = NULL;

	*topology = (struct kb_topology){ 0 };
	for (u32 i = 0; i < machine->nr_cpus; i++) {
		const struct kb_place *place = &machine->places[i];
		bool new_node = !last ||
				last->in[KB_NODE] != place->in[KB_NODE];

		if (!allowed(mask, place))
			continue;
		if (new_node || last->in[KB_CACHE] != place->in[KB_CACHE])
			sharing = 0;
		topology->cpus++;
		topology->cache_cpus = kb_max(topology->cache_cpus, ++sharing);
		topology->nodes += new_node;
		last = place;
	}
}

u32 kb_seat_of(const struct kb_machine *machine, const struct kb_cpu_set *mask,
	       u32 cpu, u32 count, u32 fallback)
{
	u32 cpus, before = 0;

	/* Then the members are evidently not confined to the mask. */
	if (!kb_cpu_in(mask, cpu) || count_allowed(machine, mask) < count)
		mask = NULL;

	cpus = count_allowed(machine, mask);
	if (!cpus || count > cpus)
		return fallback;
	for (u32 i = 0; i < machine->nr_cpus; i++) {
		if (machine->places[i].in[KB_CPU] == cpu)
			return before * count / cpus;
		before += allowed(mask, &machine->places[i]);
	}
	return fallback;
}

/* Without a lock, which a fork could leave held. NULL if memory is short. */
static const struct kb_machine *this_machine(void)
{
	static struct kb_machine *known;
	/* Pairs with the exchange below. */
	struct kb_machine *machine = kb_load_acquire(&known), *ours;
	int state;

	if (machine)
		return machine;
	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	ours = kb_machine_scan("/sys/devices/system");
	if (kb_cas(&known, &machine, ours))
		machine = ours;
	else
		free(ours);
	pthread_setcancelstate(state, NULL);
	return machine;
}

/* A thread's mask, to free(): it is too large for a small stack. Or NULL. */
static struct kb_cpu_set *mask_of(pid_t thread)
{
	struct kb_cpu_set *mask = malloc(sizeof(*mask));

	if (mask && sched_getaffinity(thread, sizeof(*mask), mask->bits))
		memset(mask, 0, sizeof(*mask));
	return mask;
}

void kb_topology_read(struct kb_topology *topology)
{
	int saved_errno = errno;
	const struct kb_machine *machine = this_machine();
	struct kb_cpu_set *mask = mask_of(0);

	*topology = (struct kb_topology){ 1, 1, 1 };
	if (machine)
		kb_topology_of(machine, mask, topology);
	free(mask);
	errno = saved_errno;
}

u32 kb_topology_seat(u32 count, u32 fallback)
{
	int saved_errno = errno;
	const struct kb_machine *machine = this_machine();
	/* A member is often pinned; the main thread's mask shows the range. */
	struct kb_cpu_set *mask = mask_of(getpid());
	u32 seat = fallback;

	if (machine && mask)
		seat = kb_seat_of(machine, mask, sched_getcpu(), count,
				  fallback);
	free(mask);
	errno = saved_errno;
	return seat;
}
