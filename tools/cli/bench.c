// SPDX-License-Identifier: MIT
/* kbarrier bench: every algorithm beside the C library's barrier. */
#include "../sampler/sample.h"
#include "cli.h"
#include "group/attr.h"

#define MAX_ROUNDS 255
#define MAX_COUNTS 2
#define THREADS_PER_CPU 4
#define SAMPLE_MS 10
/* Eight algorithms, auto and glibc. */
#define MAX_CONTENDERS (KBARRIER_RING + 2)

static struct kbarrier_attr attr;
static struct kbarrier_info chosen[MAX_COUNTS];	    /* by auto */
static struct contender contenders[MAX_CONTENDERS]; /* glibc first */
static struct samples samples[MAX_COUNTS][MAX_CONTENDERS];
static u32 counts[MAX_COUNTS], nr_counts, nr_contenders, rounds;

static const char *algorithm = "", *backend = "", *policy = "";
static const char *threads, *seconds = "2", *json;

static void choose_counts(void)
{
	u32 few = kb_min(kb_max(machine.nr_cpus, 2), KBARRIER_MAX_COUNT);
	u32 many = THREADS_PER_CPU * machine.nr_cpus;

	counts[nr_counts++] = threads ? cli_number("--count", threads, 1,
						   KBARRIER_MAX_COUNT) :
					few;
	/* Spinning on shared CPUs measures only the length of a time slice. */
	if (!threads && many <= KBARRIER_MAX_COUNT &&
	    attr.wait != KBARRIER_WAIT_SPIN)
		counts[nr_counts++] = many;
}

static void enter(const struct barrier *barrier, u32 which)
{
	struct contender *c = &contenders[nr_contenders++];

	*c = (struct contender){ .barrier = barrier, .attr = attr };
	c->attr.algorithm = which;
	snprintf(c->name, NAME_SIZE, "%s",
		 which ? kbarrier_algorithm_name(which) : barrier->name);
}

static void choose_contenders(u32 only)
{
	enter(&barrier_glibc, 0);
	enter(&barrier_kbarrier, only ?: KBARRIER_ALGORITHM_AUTO);
	for (u32 i = KBARRIER_COUNTER; !only && i <= KBARRIER_RING; i++)
		enter(&barrier_kbarrier, i);
}

/* Learn what auto makes of each count, and hold it to one back end. */
static void probe(void)
{
	for (u32 c = 0; c < nr_counts; c++) {
		struct kbarrier *group;
		int err = kbarrier_create(counts[c], &attr, &group);

		if (err)
			cli_fail("cannot create a group: %s", cli_explain(err));
		kbarrier_describe(group, &chosen[c]);
		kbarrier_close(group);
		attr.backend = chosen[c].backend;
	}
}

static void run_round(u32 c)
{
	static const struct regime pinned = { .placement = PLACE_OWN,
					      .unbounded = true };

	for (u32 turn = 0; turn < nr_contenders; turn++) {
		u32 i = whose_turn(rounds, turn, nr_contenders);
		struct samples *s = &samples[c][i];

		if (!sampler_take(&pinned, &contenders[i], counts[c], SAMPLE_MS,
				  s))
			cli_fail("cannot take a sample: %s",
				 s->error ? cli_explain(-s->error) :
					    s->failure);
		series_clear(&s->singles);
	}
}

static double median(u32 i, u32 c)
{
	return series_median(&samples[c][i].ns);
}

/* Not a paired ratio: it must agree with the times that stand beside it. */
static double speedup(u32 i, u32 c)
{
	return median(0, c) / median(i, c);
}

static void print_json(void)
{
	json_open(NULL, '{');
	json_string("backend", kbarrier_backend_name(attr.backend));
	json_string("wait", kb_wait_name(attr.wait));
	json_number("cpus", machine.nr_cpus);
	json_number("samples", rounds);
	json_open("results", '[');
	for (u32 c = 0; c < nr_counts; c++) {
		for (u32 i = 0; i < nr_contenders; i++) {
			json_open(NULL, '{');
			json_string("algorithm", contenders[i].name);
			json_number("count", counts[c]);
			json_real("ns", median(i, c));
			json_real("speedup", speedup(i, c));
			json_close('}');
		}
	}
	json_close(']');
	json_close('}');
}

static void print_table(void)
{
	const char *headings = "BARRIER";

	printf("Back end: %s. Waiting: %s. Threads are pinned, on %u CPU%s.\n",
	       kbarrier_backend_name(attr.backend), kb_wait_name(attr.wait),
	       machine.nr_cpus, cli_plural(machine.nr_cpus));
	printf("Time for an episode, as the median of %u sample%s:\n\n", rounds,
	       cli_plural(rounds));

	for (u32 c = 0; c < nr_counts; c++)
		headings = cli_format("%s|>  COUNT %u|>SPEEDUP", headings,
				      counts[c]);
	table_begin(headings);
	for (u32 i = 0; i < nr_contenders; i++) {
		enum cli_style style = i == 1 ? CLI_GOOD : CLI_PLAIN;

		table_cell(style, "%s", contenders[i].name);
		for (u32 c = 0; c < nr_counts; c++) {
			double ratio = speedup(i, c);

			table_cell(style, "%.0f ns", median(i, c));
			table_cell(style, "%.*fx", ratio < 0.95 ? 2 : 1, ratio);
		}
	}
	table_end(0);

	for (u32 c = 0; c < nr_counts; c++)
		printf("%s %s for %u", c ? ", and" : "\nHere auto is",
		       kbarrier_algorithm_name(chosen[c].algorithm), counts[c]);
	puts(".");
}

static int run(char **operands)
{
	struct kbarrier_attr wishes = {
		.algorithm = KBARRIER_ALGORITHM_AUTO,
		.backend = cli_backend("--backend", backend),
		.wait = cli_policy("--wait", policy),
	};
	u64 end = kb_now() + cli_seconds("--time", seconds);
	u32 only;

	(void)operands;
	cli_check_environment();
	kb_attr_resolve(&wishes, &attr);
	machine_probe();
	choose_counts();
	only = cli_algorithm("--algorithm", algorithm);
	probe();
	choose_contenders(only);
	sampler_init(NULL, NULL);

	do {
		for (u32 c = 0; c < nr_counts; c++)
			run_round(c);
	} while (++rounds < MAX_ROUNDS && kb_now() < end);

	if (json)
		print_json();
	else
		print_table();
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
