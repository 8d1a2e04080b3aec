// SPDX-License-Identifier: MIT
/*
 * kbarrier bench: every algorithm beside the C library's barrier.
 *
 * A round takes one short sample of each, so that a slow spell of the machine
 * falls on all alike. Each figure is the median over the rounds.
 */
#include <stdio.h>
#include <stdlib.h>

#include "group/attr.h"
#include "sample.h"

#define MAX_ROUNDS 255
#define MAX_COUNTS 2
#define CROWDING 4
/* Eight algorithms, auto and glibc. */
#define MAX_CONTENDERS (KBARRIER_RING + 2)
#define GLIBC KBARRIER_ALGORITHM_DEFAULT

struct contender {
	u32 algorithm;
	double samples[MAX_COUNTS][MAX_ROUNDS];
};

struct bench {
	struct kbarrier_attr attr;
	struct kbarrier_info chosen[MAX_COUNTS]; /* by auto */
	u32 counts[MAX_COUNTS];
	struct contender contenders[MAX_CONTENDERS]; /* glibc first */
	u32 nr_counts, nr_contenders, rounds, cpus;
};

static const char *algorithm = "", *backend = "", *policy = "";
static const char *threads, *seconds = "2", *json;

static void choose_counts(struct bench *bench)
{
	u32 roomy = kb_min(kb_max(bench->cpus, 2), KBARRIER_MAX_COUNT);
	u32 crowded = CROWDING * bench->cpus;

	bench->counts[bench->nr_counts++] =
		threads ?
			cli_number("--count", threads, 1, KBARRIER_MAX_COUNT) :
			roomy;
	/* Spinning in a crowd measures only the length of a time slice. */
	if (!threads && crowded <= KBARRIER_MAX_COUNT &&
	    bench->attr.wait != KBARRIER_WAIT_SPIN)
		bench->counts[bench->nr_counts++] = crowded;
}

static void choose_contenders(struct bench *bench)
{
	u32 only = cli_algorithm("--algorithm", algorithm);
	struct contender *next = bench->contenders;

	next++->algorithm = GLIBC;
	next++->algorithm = only ? only : KBARRIER_ALGORITHM_AUTO;
	for (u32 i = KBARRIER_COUNTER; !only && i <= KBARRIER_RING; i++)
		next++->algorithm = i;
	bench->nr_contenders = next - bench->contenders;
}

/* Learn what auto makes of each count, and hold it to one back end. */
static void probe(struct bench *bench)
{
	for (u32 c = 0; c < bench->nr_counts; c++) {
		struct kbarrier *group;
		int err = kbarrier_create(bench->counts[c], &bench->attr,
					  &group);

		if (err)
			cli_fail("cannot create a group: %s", cli_explain(err));
		kbarrier_describe(group, &bench->chosen[c]);
		kbarrier_close(group);
		bench->attr.backend = bench->chosen[c].backend;
	}
}

static void run_round(struct bench *bench)
{
	struct kbarrier_attr attr = bench->attr;

	for (u32 c = 0; c < bench->nr_counts; c++) {
		for (u32 i = 0; i < bench->nr_contenders; i++) {
			/* Nobody always goes first. */
			u32 turn = (i + bench->rounds) % bench->nr_contenders;
			struct contender *one = &bench->contenders[turn];

			attr.algorithm = one->algorithm;
			one->samples[c][bench->rounds] =
				sample_take(bench->counts[c],
					    one->algorithm == GLIBC ? NULL :
								      &attr);
		}
	}
	bench->rounds++;
}

static int ascending(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

static double median(struct bench *bench, u32 contender, u32 c)
{
	double *samples = bench->contenders[contender].samples[c];

	qsort(samples, bench->rounds, sizeof(*samples), ascending);
	return (samples[(bench->rounds - 1) / 2] + samples[bench->rounds / 2]) /
	       2;
}

static double speedup(struct bench *bench, u32 contender, u32 c)
{
	return median(bench, 0, c) / median(bench, contender, c);
}

static const char *name_of(const struct contender *contender)
{
	return contender->algorithm == GLIBC ?
		       "glibc" :
		       kbarrier_algorithm_name(contender->algorithm);
}

static void print_json(struct bench *bench)
{
	json_open(NULL, '{');
	json_string("backend", kbarrier_backend_name(bench->attr.backend));
	json_string("wait", kb_wait_name(bench->attr.wait));
	json_number("cpus", bench->cpus);
	json_number("samples", bench->rounds);
	json_open("results", '[');
	for (u32 c = 0; c < bench->nr_counts; c++) {
		for (u32 i = 0; i < bench->nr_contenders; i++) {
			json_open(NULL, '{');
			json_string("algorithm",
				    name_of(&bench->contenders[i]));
			json_number("count", bench->counts[c]);
			json_real("ns", median(bench, i, c));
			json_real("speedup", speedup(bench, i, c));
			json_close('}');
		}
	}
	json_close(']');
	json_close('}');
}

static void print_table(struct bench *bench)
{
	const char *headings = "BARRIER";

	printf("Back end: %s. Waiting: %s. Threads are pinned, on %u CPU%s.\n",
	       kbarrier_backend_name(bench->attr.backend),
	       kb_wait_name(bench->attr.wait), bench->cpus,
	       cli_plural(bench->cpus));
	printf("Time for an episode, as the median of %u sample%s:\n\n",
	       bench->rounds, cli_plural(bench->rounds));

	for (u32 c = 0; c < bench->nr_counts; c++)
		headings = cli_format("%s|>  COUNT %u|>SPEEDUP", headings,
				      bench->counts[c]);
	table_begin(headings);
	for (u32 i = 0; i < bench->nr_contenders; i++) {
		enum cli_style style = i == 1 ? CLI_GOOD : CLI_PLAIN;

		table_cell(style, "%s", name_of(&bench->contenders[i]));
		for (u32 c = 0; c < bench->nr_counts; c++) {
			double ratio = speedup(bench, i, c);

			table_cell(style, "%.0f ns", median(bench, i, c));
			table_cell(style, "%.*fx", ratio < 0.95 ? 2 : 1, ratio);
		}
	}
	table_end(0);

	for (u32 c = 0; c < bench->nr_counts; c++)
		printf("%s %s for %u", c ? ", and" : "\nHere auto is",
		       kbarrier_algorithm_name(bench->chosen[c].algorithm),
		       bench->counts[c]);
	puts(".");
}

static int run(char **operands)
{
	static struct bench bench;
	struct kbarrier_attr wishes = {
		.algorithm = KBARRIER_ALGORITHM_AUTO,
		.backend = cli_backend("--backend", backend),
		.wait = cli_policy("--wait", policy),
	};
	u64 end = kb_now() + cli_seconds("--time", seconds);

	(void)operands;
	cli_check_environment();
	kb_attr_resolve(&wishes, &bench.attr);
	bench.cpus = sample_cpus();
	choose_counts(&bench);
	choose_contenders(&bench);
	probe(&bench);

	do {
		run_round(&bench);
	} while (bench.rounds < MAX_ROUNDS && kb_now() < end);

	if (json)
		print_json(&bench);
	else
		print_table(&bench);
	return CLI_OK;
}

static const char help[] =
	"Time back-to-back episodes of every algorithm and of glibc's barrier,\n"
	"with a thread for each CPU and with four.\n";

static const struct cli_option options[] = {
	{ 'a', "algorithm", "NAME", "time only this one, and glibc",
	  &algorithm },
	CLI_BACKEND_OPTION(&backend),
	CLI_WAIT_OPTION(&policy),
	{ 'n', "count", "THREADS", "time only this many", &threads },
	{ 't', "time", "SECONDS", "take samples for this long (2)", &seconds },
	CLI_JSON_OPTION(&json),
	{},
};

const struct cli_command cli_bench = {
	.name = "bench",
	.summary = "time every algorithm beside glibc's barrier",
	.help = help,
	.options = options,
	.run = run,
};
