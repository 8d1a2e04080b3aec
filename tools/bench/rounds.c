// SPDX-License-Identifier: MIT
/* Takes a regime's samples, interleaved and in rotating order. */
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench.h"

/* How many times slower than glibc a peer must be for us to give up on it. */
#define HOPELESS 10
/* The kernel reports idle time in steps of 10 ms. */
#define FOREIGN_RESOLUTION_NS (30 * KB_MSEC)

/* More samples of a collapsed peer would cost much time and change nothing. */
static bool hopeless(const struct result *result, const struct row *row)
{
	const struct row *glibc = find_row(result, "glibc");
	const struct series *own = &row->samples.value;

	if (row->contender.barrier->role == ROLE_OURS || row == glibc)
		return false;
	if (own->n && own->n == row->samples.nr_cut)
		return true;
	if (!glibc || own->n < 2 || glibc->samples.value.n < own->n)
		return false;
	for (size_t i = 0; i < own->n; i++)
		if (own->values[i] < HOPELESS * glibc->samples.value.values[i])
			return false;
	return true;
}

static void progress(const struct run *run, const struct result *result,
		     unsigned int round, const struct row *row)
{
	const char *term = getenv("TERM");

	if (!isatty(STDERR_FILENO) || (term && !strcmp(term, "dumb")))
		return;
	fputs("\r\033[K", stderr);
	if (row)
		fprintf(stderr, "[%td/%u] %s, round %u of %u: %s",
			result - run->results + 1, run->nr_results,
			result->regime->name, round + 1, run->rounds,
			row->contender.name);
}

static void run_round(const struct run *run, struct result *result,
		      unsigned int round)
{
	struct row *due[MAX_CONTENDERS];
	unsigned int i, n = 0;

	/* A row that misses a round stays out, so sample i is of round i. */
	for (i = 0; i < result->nr_rows; i++) {
		struct row *row = &result->rows[i];

		if (!*row->note && row->samples.value.n == round &&
		    (run->keep_hopeless || !hopeless(result, row)))
			due[n++] = row;
	}
	for (i = 0; i < n; i++) {
		struct row *row = due[whose_turn(round, i, n)];
		struct samples *s = &row->samples;

		progress(run, result, round, row);
		if (!sampler_take(result->regime, &row->contender,
				  result->count, run->time_ms, s))
			snprintf(row->note, NOTE_SIZE, "failed: %.100s%s%s",
				 s->failure, s->error ? ": " : "",
				 s->error ? strerror(s->error) : "");
	}
}

static int set_policy(int policy, int priority)
{
	struct sched_param param = { .sched_priority = priority };

	return sched_setscheduler(0, policy, &param) ? -errno : 0;
}

/* If the regime cannot run, the result says why. */
static void prepare(struct result *result)
{
	const char *what = NULL;
	int ret = 0;

	if (result->regime->quota) {
		what = "cannot make a cgroup with a CPU quota";
		ret = cgroup_create();
	} else if (result->regime->placement == PLACE_FIFO) {
		/* Outrank the members, to be able to end any that spin. */
		what = "cannot use SCHED_FIFO";
		ret = set_policy(SCHED_FIFO | SCHED_RESET_ON_FORK,
				 (int)result->count + 1);
	}
	if (ret)
		snprintf(result->skipped, NOTE_SIZE, "%s: %s", what,
			 strerror(-ret));
}

static void finish(const struct result *result)
{
	cgroup_remove();
	if (result->regime->placement == PLACE_FIFO && !*result->skipped)
		set_policy(SCHED_OTHER | SCHED_RESET_ON_FORK, 0);
}

void run_regime(const struct run *run, struct result *result)
{
	double foreign = foreign_ns();
	uint64_t began = kb_now(), elapsed;

	if (!*result->skipped)
		prepare(result);
	contenders_enter(result, run->contenders);
	for (unsigned int round = 0; round < run->rounds; round++)
		run_round(run, result, round);
	elapsed = kb_now() - began;
	foreign = foreign_ns() - foreign;
	if (foreign > FOREIGN_RESOLUTION_NS)
		result->disturbance = foreign / (double)elapsed;
	progress(run, result, 0, NULL);
	finish(result);
	summarise(result);
}
