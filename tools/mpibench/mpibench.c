// SPDX-License-Identifier: MIT
/*
 * usage: kbarrier-bench-mpi [barrier | rma | allreduce [BYTES]... | bcast ...]
 *
 * Times the drop-in's calls against MPI's own, the PMPI ones. The two take
 * turns in short samples of one job, so both meet the same conditions.
 *
 * Ranks on several nodes share no memory in which to be told when to stop, so a
 * sample is a number of episodes, found beforehand.
 */
#include <err.h>
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

#include "../print/print.h"
#include "../sampler/series.h"

#define ROUNDS 51
#define ARRAY_ROUNDS 15
#define SAMPLE_SECONDS 0.01
#define MAX_BYTES (64 << 20)

struct contender {
	void (*run)(const struct contender *c);
	int (*barrier)(MPI_Comm comm);
	int (*allreduce)(const void *in, void *out, int count,
			 MPI_Datatype type, MPI_Op op, MPI_Comm comm);
	int (*bcast)(void *data, int count, MPI_Datatype type, int root,
		     MPI_Comm comm);
	int episodes;
	struct series ns;
};

static int rank, size, bytes;
static double *in, *out;
static MPI_Win window;

static void run_barrier(const struct contender *c)
{
	for (int i = 0; i < c->episodes; i++)
		c->barrier(MPI_COMM_WORLD);
}

static void run_allreduce(const struct contender *c)
{
	for (int i = 0; i < c->episodes; i++)
		c->allreduce(in, out, bytes / (int)sizeof(*in), MPI_DOUBLE,
			     MPI_SUM, MPI_COMM_WORLD);
}

/* With one root, MPI's would run ahead of the others and time no delivery. */
static void run_bcast(const struct contender *c)
{
	for (int i = 0; i < c->episodes; i++)
		c->bcast(out, bytes, MPI_BYTE, i % size, MPI_COMM_WORLD);
}

/* Rank 0 writes to the last rank's memory, while the others wait. */
static void run_rma(const struct contender *c)
{
	for (int i = 0; !rank && i < c->episodes; i++) {
		MPI_Win_lock(MPI_LOCK_EXCLUSIVE, size - 1, 0, window);
		MPI_Put(in, 1, MPI_DOUBLE, size - 1, 0, 1, MPI_DOUBLE, window);
		MPI_Win_unlock(size - 1, window);
	}
	c->barrier(MPI_COMM_WORLD);
}

/* The least that each rank must do: read its operand, and write its result. */
static void run_memcpy(const struct contender *c)
{
	for (int i = 0; i < c->episodes; i++) {
		memcpy(out, in, bytes);
		__asm__ volatile("" ::: "memory");
	}
}

/* The seconds that the slowest rank took. */
static double sample(const struct contender *c)
{
	double start, seconds;

	c->barrier(MPI_COMM_WORLD);
	start = MPI_Wtime();
	c->run(c);
	seconds = MPI_Wtime() - start;
	PMPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX,
		       MPI_COMM_WORLD);
	return seconds;
}

/* Twice in a row, as a single preemption can fill a sample. */
static void calibrate(struct contender *c)
{
	c->episodes = 1;
	for (int full = 0; full < 2;) {
		full = sample(c) < SAMPLE_SECONDS ? 0 : full + 1;
		if (!full)
			c->episodes *= 2;
	}
}

static void compete(struct contender *all, int count, int rounds)
{
	for (int i = 0; i < count; i++) {
		series_clear(&all[i].ns);
		calibrate(&all[i]);
	}
	for (int round = 0; round < rounds; round++) {
		for (int turn = 0; turn < count; turn++) {
			struct contender *c =
				&all[whose_turn(round, turn, count)];

			series_add(&c->ns, sample(c) * 1e9 / c->episodes);
		}
	}
}

static void print_row(const char *name, const struct series *s, int decimals)
{
	table_cell(CLI_PLAIN, "%-14s", name);
	table_cell(CLI_PLAIN, "%11.*f", decimals, series_median(s));
	table_cell(CLI_PLAIN, "%11.*f", decimals, series_percentile(s, 25));
	table_cell(CLI_PLAIN, "%11.*f", decimals, series_percentile(s, 75));
}

static void time_one(struct contender *both, const char *unit)
{
	struct series ratios;

	compete(both, 2, ROUNDS);
	if (rank)
		return;
	ratios = series_divide(&both[0].ns, &both[1].ns);
	printf("%d ranks, %d rounds, per %s\n", size, ROUNDS, unit);
	table_begin_in(CLI_PLAIN, "|>median||>quartiles");
	print_row("kbarrier, ns", &both[0].ns, 0);
	print_row("MPI's own, ns", &both[1].ns, 0);
	print_row("paired ratio", &ratios, 3);
	table_end(0);
	series_clear(&ratios);
}

static int size_of(const char *text)
{
	char *end;
	long value = strtol(text, &end, 10);

	if (*end || value < 8 || value > MAX_BYTES || value % 8)
		errx(2, "a size is a multiple of 8 up to %d, not %s", MAX_BYTES,
		     text);
	return (int)value;
}

static void time_sizes(struct contender *all, const char *const *sizes)
{
	static const char *const usual[] = { "8",      "64",	  "512",
					     "4096",   "16384",	  "65536",
					     "524288", "4194304", "67108864",
					     NULL };

	if (!rank)
		table_begin_in(CLI_PLAIN,
			       ">bytes|>kbarrier|>MPI's own|>ratio|>memcpy");
	for (sizes = *sizes ? sizes : usual; *sizes; sizes++) {
		bytes = size_of(*sizes);
		compete(all, 3, ARRAY_ROUNDS);
		if (rank)
			continue;
		table_cell(CLI_PLAIN, "%d", bytes);
		table_cell(CLI_PLAIN, "%s",
			   cli_figure_ns(series_median(&all[0].ns)));
		table_cell(CLI_PLAIN, "%s",
			   cli_figure_ns(series_median(&all[1].ns)));
		table_cell(CLI_PLAIN, "%s",
			   cli_figure(series_ratio(&all[0].ns, &all[1].ns)));
		table_cell(CLI_PLAIN, "%s",
			   cli_figure_ns(series_median(&all[2].ns)));
	}
	if (rank)
		return;
	printf("%d ranks, %d rounds, per call\n", size, ARRAY_ROUNDS);
	table_end(0);
}

static double *new_array(size_t length)
{
	double *array = malloc(length);

	if (!array)
		err(EXIT_FAILURE, "malloc");
	for (size_t i = 0; i < length / sizeof(*array); i++)
		array[i] = (double)i + rank;
	return array;
}

int main(int argc, char **argv)
{
	struct contender all[] = {
		{ run_barrier, MPI_Barrier, MPI_Allreduce, MPI_Bcast, 0, {} },
		{ run_barrier,
		  PMPI_Barrier,
		  PMPI_Allreduce,
		  PMPI_Bcast,
		  0,
		  {} },
		{ .run = run_memcpy, .barrier = PMPI_Barrier },
	};
	const char *what = argc > 1 ? argv[1] : "barrier";

	MPI_Init(&argc, &argv);
	MPI_Comm_rank(MPI_COMM_WORLD, &rank);
	MPI_Comm_size(MPI_COMM_WORLD, &size);
	if (!strcmp(what, "barrier")) {
		time_one(all, "episode");
	} else if (!strcmp(what, "rma")) {
		in = new_array(sizeof(*in));
		MPI_Win_create(in, sizeof(*in), 1, MPI_INFO_NULL,
			       MPI_COMM_WORLD, &window);
		all[0].run = run_rma;
		all[1].run = run_rma;
		time_one(all, "lock, put and unlock");
		MPI_Win_free(&window);
	} else if (!strcmp(what, "allreduce") || !strcmp(what, "bcast")) {
		in = new_array(MAX_BYTES);
		out = new_array(MAX_BYTES);
		all[0].run = *what == 'a' ? run_allreduce : run_bcast;
		all[1].run = all[0].run;
		time_sizes(all, (const char *const *)&argv[2]);
	} else {
		errx(2, "time barrier, allreduce, bcast or rma, not %s", what);
	}
	return MPI_Finalize();
}
