// SPDX-License-Identifier: MIT
/*
 * usage: cg [SIDE [SOLVES]]
 *
 * Conjugate gradients for Poisson's equation on a square, with its rows shared
 * among the ranks. This is an ordinary MPI program: each iteration exchanges
 * edge rows and sums two dot products, which the drop-in takes over.
 */
#include <err.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_SIDE 16384
#define VECTORS 6
#define MAX_ERROR 0.000001
/* Of the residual's square, as a share of the right-hand side's. */
#define TOLERANCE (MAX_ERROR * MAX_ERROR * MAX_ERROR * MAX_ERROR)

static int rank, ranks;
/* The square's side, and this rank's rows and cells. */
static long side, first_row, rows, cells;

/* Zeroed, with a row before and one after it for the neighbours' edges. */
static double *new_vector(void)
{
	static double *room;
	static int used;

	room = room ?: calloc(VECTORS * (cells + 2 * side), sizeof(*room));
	if (!room)
		err(EXIT_FAILURE, "calloc");
	return room + used++ * (cells + 2 * side) + side;
}

static double dot(const double *a, const double *b)
{
	double own = 0, sum;

	for (long i = 0; i < cells; i++)
		own += a[i] * b[i];
	MPI_Allreduce(&own, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
	return sum;
}

/* @to becomes the five-point Laplacian of @v, which is 0 outside the square. */
static void apply(double *v, double *to)
{
	int up = rank ? rank - 1 : MPI_PROC_NULL, length = (int)side;
	int down = rank + 1 < ranks ? rank + 1 : MPI_PROC_NULL;
	MPI_Request requests[4];
	MPI_Status statuses[4];

	MPI_Irecv(v - side, length, MPI_DOUBLE, up, 0, MPI_COMM_WORLD,
		  &requests[0]);
	MPI_Irecv(v + cells, length, MPI_DOUBLE, down, 0, MPI_COMM_WORLD,
		  &requests[1]);
	MPI_Isend(v, length, MPI_DOUBLE, up, 0, MPI_COMM_WORLD, &requests[2]);
	MPI_Isend(v + cells - side, length, MPI_DOUBLE, down, 0, MPI_COMM_WORLD,
		  &requests[3]);
	MPI_Waitall(4, requests, statuses);

	for (long start = 0; start < cells; start += side) {
		for (long i = start; i < start + side; i++)
			to[i] = 4 * v[i] - v[i - side] - v[i + side] -
				(i > start ? v[i - 1] : 0) -
				(i + 1 < start + side ? v[i + 1] : 0);
	}
}

/* Returns the number of iterations. @r, @p and @q are room to work in. */
static long solve(const double *b, double *x, double *r, double *p, double *q)
{
	double square = dot(b, b), goal = TOLERANCE * square;
	long done;

	for (long i = 0; i < cells; i++) {
		x[i] = 0;
		r[i] = b[i];
		p[i] = b[i];
	}
	for (done = 0; square > goal && done < 20 * side; done++) {
		double step, last = square;

		apply(p, q);
		step = square / dot(p, q);
		for (long i = 0; i < cells; i++) {
			x[i] += step * p[i];
			r[i] -= step * q[i];
		}
		square = dot(r, r);
		step = square / last;
		for (long i = 0; i < cells; i++)
			p[i] = r[i] + step * p[i];
	}
	return done;
}

static long argument(const char *text, long least, long most)
{
	char *end;
	long value = strtol(text, &end, 10);

	if (*end || value < least || value > most)
		errx(2, "'%s' is not a number from %ld to %ld", text, least,
		     most);
	return value;
}

int main(int argc, char **argv)
{
	double *known, *b, *x, *r, *p, *q, seconds, error = 0;
	long solves, iterations = 0;

	MPI_Init(&argc, &argv);
	MPI_Comm_rank(MPI_COMM_WORLD, &rank);
	MPI_Comm_size(MPI_COMM_WORLD, &ranks);
	side = argument(argc > 1 ? argv[1] : "64", ranks, MAX_SIDE);
	solves = argument(argc > 2 ? argv[2] : "1", 1, 1000000);
	first_row = side * rank / ranks;
	rows = side * (rank + 1) / ranks - first_row;
	cells = rows * side;
	known = new_vector(), b = new_vector(), x = new_vector();
	r = new_vector(), p = new_vector(), q = new_vector();

	/* Choose the answer, and pose the question from it. */
	for (long i = 0; i < cells; i++)
		known[i] = (double)((first_row * side + i) * 37 % 101) / 101;
	apply(known, b);

	seconds = MPI_Wtime();
	while (solves--)
		iterations += solve(b, x, r, p, q);
	seconds = MPI_Wtime() - seconds;

	for (long i = 0; i < cells; i++)
		error += (x[i] - known[i]) * (x[i] - known[i]);
	MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_DOUBLE, MPI_SUM,
		      MPI_COMM_WORLD);
	if (!(error < MAX_ERROR * MAX_ERROR))
		errx(EXIT_FAILURE, "the squared error is %g", error);
	if (!rank)
		printf("ok: %ld iterations by %d ranks in %.3f s\n", iterations,
		       ranks, seconds);
	return MPI_Finalize();
}
