// SPDX-License-Identifier: MIT
/*
 * Times the drop-in's MPI_Barrier() against MPI's own, PMPI_Barrier(). The two
 * take turns in short samples of one job, so both meet the same conditions.
 *
 * Ranks on several nodes share no memory in which to be told when to stop, so a
 * sample is a number of episodes, found beforehand.
 */
#include <mpi.h>

#include "../print/print.h"
#include "../sampler/series.h"

#define ROUNDS 51
#define SAMPLE_SECONDS 0.01

struct contender {
	const char *name;
	int (*barrier)(MPI_Comm comm);
	int episodes;
	struct series ns;
};

/* The seconds that the slowest rank took. */
static double sample(const struct contender *c)
{
	double start, seconds;

	c->barrier(MPI_COMM_WORLD);
	start = MPI_Wtime();
	for (int i = 0; i < c->episodes; i++)
		c->barrier(MPI_COMM_WORLD);
	seconds = MPI_Wtime() - start;
	MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX,
		      MPI_COMM_WORLD);
	return seconds;
}

/* Twice in a row, as a single preemption can fill a sample. */
static void calibrate(struct contender *c)
{
	c->episodes = 2;
	for (int full = 0; full < 2;) {
		full = sample(c) < SAMPLE_SECONDS ? 0 : full + 1;
		if (!full)
			c->episodes *= 2;
	}
}

static void print_row(const char *name, const struct series *s, int decimals)
{
	table_cell(CLI_PLAIN, "%-14s", name);
	table_cell(CLI_PLAIN, "%11.*f", decimals, series_median(s));
	table_cell(CLI_PLAIN, "%11.*f", decimals, series_percentile(s, 25));
	table_cell(CLI_PLAIN, "%11.*f", decimals, series_percentile(s, 75));
}

int main(int argc, char **argv)
{
	struct contender both[] = {
		{ .name = "kbarrier, ns", .barrier = MPI_Barrier },
		{ .name = "MPI's own, ns", .barrier = PMPI_Barrier },
	};
	int rank, size;

	MPI_Init(&argc, &argv);
	MPI_Comm_rank(MPI_COMM_WORLD, &rank);
	MPI_Comm_size(MPI_COMM_WORLD, &size);
	calibrate(&both[0]);
	calibrate(&both[1]);

	for (int round = 0; round < ROUNDS; round++) {
		for (int turn = 0; turn < 2; turn++) {
			struct contender *c = &both[whose_turn(round, turn, 2)];

			series_add(&c->ns, sample(c) * 1e9 / c->episodes);
		}
	}

	if (!rank) {
		struct series ratios = series_divide(&both[0].ns, &both[1].ns);

		printf("%d ranks, %d rounds, per episode\n", size, ROUNDS);
		table_begin_in(CLI_PLAIN, "|>median||>quartiles");
		print_row(both[0].name, &both[0].ns, 0);
		print_row(both[1].name, &both[1].ns, 0);
		print_row("paired ratio", &ratios, 3);
		table_end(0);
	}
	return MPI_Finalize();
}
