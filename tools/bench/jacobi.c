// SPDX-License-Identifier: MIT
/* The example's heat solver: an iteration an episode, and a band a member. */
#include <math.h>

#include "../examples/heat.h"
#include "bench.h"

/* The plate grows with the machine, so that each CPU has as much to do. */
#define POINTS_PER_CPU 8192

static size_t size;
static double *plates[2];

void jacobi_prepare(void)
{
	size = (size_t)sqrt(POINTS_PER_CPU * machine.nr_cpus);
	for (size_t i = 0; i < ARRAY_SIZE(plates); i++) {
		plates[i] = sample_alloc(heat_points(size) * sizeof(double));
		heat_init(plates[i], size);
	}
}

void work_jacobi(struct member *m)
{
	unsigned int from = m->episode % 2;

	m->change = heat_sweep(plates[!from], plates[from], size,
			       size * m->rank / sample->count,
			       size * (m->rank + 1) / sample->count);
}
