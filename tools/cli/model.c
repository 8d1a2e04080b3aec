// SPDX-License-Identifier: MIT
/* kbarrier model: what an episode would cost on a given machine. */
#include <linux/kbarrier_layout.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../model/model.h"
#include "cli.h"

#define MAX_COUNTS 64
#define MAX_NS 1000000
#define HEADINGS \
	"ALGORITHM|>COUNT|>STORES|>RMWS|>R-WRITES|>CACHE|>NODE|>REMOTE|>PATH|>NS|>KIB"

static const char *const distances[MODEL_DISTANCES] = { "cache", "node",
							"remote" };

static struct {
	const char *count, *algorithm, *fanin, *cpus, *cache, *nodes;
	const char *transfer, *share, *atomic, *hit, *spread, *json;
} given;

static u32 number_or(const char *what, const char *text, u32 min, u32 max,
		     u32 fallback)
{
	return text ? cli_number(what, text, min, max) : fallback;
}

/* Parse a list like "2,8,64" into @numbers. Returns its length. */
static u32 parse_list(const char *what, const char *text, u32 min, u32 max,
		      u32 *list, u32 room)
{
	u32 length = 0;

	do {
		int digits = strcspn(text, ",");

		if (length == room)
			cli_usage("%s takes at most %u numbers", what, room);
		list[length++] = cli_number(what,
					    cli_format("%.*s", digits, text),
					    min, max);
		text += digits;
	} while (*text++);
	return length;
}

static void parse_topology(struct kb_topology *t)
{
	/* A machine that is described in part is not mixed with this one. */
	if (!given.cpus) {
		if (given.cache || given.nodes)
			cli_usage("--cache and --nodes need --cpus");
		kb_topology_read(t);
		return;
	}
	t->cpus = cli_number("--cpus", given.cpus, 1, KBARRIER_CPUS_LIMIT);
	t->nodes = number_or("--nodes", given.nodes, 1, t->cpus, 1);
	t->cache_cpus = t->cpus / t->nodes;
	t->cache_cpus = number_or("--cache", given.cache, 1, t->cache_cpus,
				  t->cache_cpus);
}

static void parse_machine(struct model_machine *m)
{
	parse_topology(&m->topology);
	if (given.transfer &&
	    parse_list("--transfer", given.transfer, 0, MAX_NS, m->transfer,
		       MODEL_DISTANCES) != MODEL_DISTANCES)
		cli_usage("--transfer takes three times, such as 30,100,200");
	m->share = number_or("--share", given.share, 0, MAX_NS, m->share);
	m->atomic = number_or("--atomic", given.atomic, 0, MAX_NS, m->atomic);
	m->hit = number_or("--hit", given.hit, 0, MAX_NS, m->hit);
	m->spread = number_or("--spread", given.spread, 0, MAX_NS, m->spread);
}

static void begin_table(const struct model_machine *m)
{
	const struct kb_topology *t = &m->topology;

	printf("Modelled, not measured: one episode, all waiters spinning.\n"
	       "CPUs: %u; sharing a cache: %u; NUMA nodes: %u\n"
	       "Transfer: %u ns within a cache, %u within a node, %u remote\n"
	       "Next reader %u ns, atomic %u, hit %u; arrivals over %u\n\n",
	       t->cpus, t->cache_cpus, t->nodes, m->transfer[MODEL_CACHE],
	       m->transfer[MODEL_NODE], m->transfer[MODEL_REMOTE], m->share,
	       m->atomic, m->hit, m->spread);
	table_begin(HEADINGS);
}

static void table_row(const struct kbarrier_shape *shape, bool chosen,
		      const struct model_cost *cost)
{
	table_cell(chosen ? CLI_BOLD : CLI_PLAIN, "%s%s%s",
		   kbarrier_alg_name(shape->algorithm),
		   shape->fanin ? cli_format(":%u", shape->fanin) : "",
		   chosen ? " *" : "");
	table_cell(CLI_PLAIN, "%u", shape->count);
	table_cell(CLI_PLAIN, "%llu", cost->stores);
	table_cell(CLI_PLAIN, "%llu", cost->rmws);
	table_cell(CLI_PLAIN, "%llu", cost->remote_writes);
	for (int i = 0; i < MODEL_DISTANCES; i++)
		table_cell(CLI_PLAIN, "%llu", cost->transfers[i]);
	table_cell(CLI_PLAIN, "%llu", cost->path);
	table_cell(CLI_PLAIN, "%llu", cost->time);
	table_cell(CLI_PLAIN, "%llu", cost->memory / 1024);
}

static void end_table(bool oversubscribed)
{
	table_end(0);
	puts("\n* auto's choice. CACHE, NODE and REMOTE count transfers.");
	if (oversubscribed)
		puts("auto chose for too few CPUs; the costs assume one each.");
}

static void begin_json(const struct model_machine *m)
{
	json_open(NULL, '{');
	json_string("method", "modelled");
	json_open("machine", '{');
	json_number("cpus", m->topology.cpus);
	json_number("cache_cpus", m->topology.cache_cpus);
	json_number("nodes", m->topology.nodes);
	json_open("transfer_ns", '{');
	for (int i = 0; i < MODEL_DISTANCES; i++)
		json_number(distances[i], m->transfer[i]);
	json_close('}');
	json_number("share_ns", m->share);
	json_number("atomic_ns", m->atomic);
	json_number("hit_ns", m->hit);
	json_number("spread_ns", m->spread);
	json_close('}');
	json_open("results", '[');
}

static void json_row(const struct kbarrier_shape *shape, bool chosen,
		     const struct model_cost *cost)
{
	json_open(NULL, '{');
	json_string("algorithm", kbarrier_alg_name(shape->algorithm));
	json_number("count", shape->count);
	json_number("fanin", shape->fanin);
	json_bool("auto", chosen);
	json_number("stores", cost->stores);
	json_number("rmws", cost->rmws);
	json_number("remote_writes", cost->remote_writes);
	json_open("transfers", '{');
	for (int i = 0; i < MODEL_DISTANCES; i++)
		json_number(distances[i], cost->transfers[i]);
	json_close('}');
	json_number("path", cost->path);
	json_number("time_ns", cost->time);
	json_number("memory_bytes", cost->memory);
	json_close('}');
}

static void report(const struct model_machine *machine, u32 count,
		   u32 algorithm, u32 fanin)
{
	struct kbarrier_shape shape, chosen;
	struct model_cost cost;
	int err = model_shape(machine, count, algorithm, fanin, &shape);

	if (!err)
		err = model_shape(machine, count, KBARRIER_ALGORITHM_AUTO, 0,
				  &chosen);
	if (!err)
		err = model_run(machine, &shape, &cost);
	if (err)
		cli_fail("cannot model %s for %u members: %s",
			 kbarrier_algorithm_name(algorithm), count,
			 strerror(-err));
	(given.json ? json_row :
		      table_row)(&shape,
				 !memcmp(&shape, &chosen, sizeof(shape)),
				 &cost);
}

static int model(char **operands)
{
	struct model_machine machine = { MODEL_DEFAULTS };
	u32 only = cli_algorithm("--algorithm", given.algorithm ?: "");
	u32 first = only ?: KBARRIER_COUNTER, last = only ?: KBARRIER_RING;
	u32 fanin = number_or("--fanin", given.fanin, 2, KBARRIER_FANIN_LIMIT,
			      0);
	u32 counts[MAX_COUNTS], nr_counts = 1;
	bool oversubscribed = false;

	(void)operands;
	parse_machine(&machine);
	counts[0] = kb_min(kb_max(machine.topology.cpus, 2),
			   KBARRIER_MAX_COUNT);
	if (given.count)
		nr_counts = parse_list("--count", given.count, 2,
				       KBARRIER_MAX_COUNT, counts, MAX_COUNTS);

	(given.json ? begin_json : begin_table)(&machine);
	for (u32 i = 0; i < nr_counts; i++) {
		oversubscribed |= counts[i] > machine.topology.cpus;
		for (u32 algorithm = first; algorithm <= last; algorithm++)
			report(&machine, counts[i], algorithm, fanin);
	}
	if (given.json) {
		json_close(']');
		json_close('}');
	} else {
		end_table(oversubscribed);
	}
	return CLI_OK;
}

static const struct cli_option options[] = {
	{ 'n', "count", "N,...", "members, 2 to 4096 (one for each CPU)",
	  &given.count },
	{ 'a', "algorithm", "NAME", "only this one, or auto's choice",
	  &given.algorithm },
	{ 'f', "fanin", "N", "fan-in or radix, 2 to 16 (the library's)",
	  &given.fanin },
	{ 'c', "cpus", "N", "model a machine with N CPUs, not this one",
	  &given.cpus },
	{ 'N', "nodes", "N", "its NUMA nodes (1)", &given.nodes },
	{ 'C', "cache", "N", "its CPUs for each last-level cache (a node's)",
	  &given.cache },
	{ 't', "transfer", "NS,NS,NS",
	  "moving a line in a cache, in a node, farther", &given.transfer },
	{ 'S', "share", "NS", "the gap between two readers of a line",
	  &given.share },
	{ 'A', "atomic", "NS", "a fence or a read-modify-write, without a miss",
	  &given.atomic },
	{ 'H', "hit", "NS", "any other access without a miss", &given.hit },
	{ 's', "spread", "NS", "from the first arrival to the last (0)",
	  &given.spread },
	CLI_JSON_OPTION(&given.json),
	{},
};

const struct cli_command cli_model = {
	.name = "model",
	.summary = "work out what an episode would cost on a machine",
	.help = "Run the library's algorithms on simulated CPUs and caches.\n"
		"For one episode, under the assumptions shown, it gives:\n"
		"  STORES, RMWS  plain stores, and read-modify-writes\n"
		"  R-WRITES      those that take a line from another CPU\n"
		"  CACHE, NODE, REMOTE  cache-line transfers, by distance\n"
		"  PATH          the longest chain of dependent writes\n"
		"  NS            from the last arrival until all have left\n"
		"  KIB           the group's shared memory\n",
	.options = options,
	.run = model,
};
