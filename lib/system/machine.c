// SPDX-License-Identifier: MIT
/* Reading the machine from sysfs: a list for each domain, not for each CPU. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "machine.h"
#include "text.h"

#define UNKNOWN 0xffff
#define MAX_CACHES 8

/**
 * struct scan - what reading needs, which is too much for a small stack
 * @root: the tree
 * @path: the file to read next, within that
 * @text: that file
 * @set: what it lists
 * @nodes: those that are online
 */
struct scan {
	int root;
	char path[64];
	struct kb_text text;
	struct kb_cpu_set set;
	struct kb_cpu_set nodes;
};

/* Read a list such as "0-3,8". Returns whether it has any number in range. */
static bool read_path(struct scan *scan)
{
	struct kb_cpu_set *set = &scan->set;
	long long first, last;
	char stop;

	memset(set, 0, sizeof(*set));
	kb_text_open(&scan->text, scan->root, scan->path);
	do {
		stop = kb_text_number(&scan->text, "-,\n", &first);
		last = first;
		if (stop == '-')
			stop = kb_text_number(&scan->text, ",\n", &last);
		for (;
		     first >= 0 && first <= last && first < KBARRIER_CPUS_LIMIT;
		     first++)
			CPU_SET_S(first, sizeof(*set), set->bits);
	} while (stop == ',');
	kb_text_close(&scan->text);
	return CPU_COUNT_S(sizeof(*set), set->bits);
}

#define read_list(scan, ...)                                         \
	(kb_format((scan)->path, sizeof((scan)->path), __VA_ARGS__), \
	 read_path(scan))

static bool read_core(struct scan *scan, u32 cpu)
{
	return read_list(scan, "cpu/cpu%u/topology/thread_siblings_list", cpu);
}

/* Caches are listed by rising level. Without any, the package stands in. */
static bool read_cache(struct scan *scan, u32 cpu)
{
	for (u32 index = MAX_CACHES; index--;)
		if (read_list(scan, "cpu/cpu%u/cache/index%u/shared_cpu_list",
			      cpu, index))
			return true;
	return read_list(scan, "cpu/cpu%u/topology/core_siblings_list", cpu);
}

static void assign(struct kb_machine *machine, const struct kb_cpu_set *set,
		   enum kb_domain domain, u32 number)
{
	for (u32 i = 0; i < machine->nr_cpus; i++)
		if (kb_cpu_in(set, machine->places[i].in[KB_CPU]))
			machine->places[i].in[domain] = number;
}

static void read_domains(struct kb_machine *machine, struct scan *scan)
{
	read_list(scan, "node/online");
	scan->nodes = scan->set;
	for (u32 node = 0; node < KBARRIER_CPUS_LIMIT; node++)
		if (kb_cpu_in(&scan->nodes, node) &&
		    read_list(scan, "node/node%u/cpulist", node))
			assign(machine, &scan->set, KB_NODE, node);

	for (u32 i = 0; i < machine->nr_cpus; i++) {
		const u16 *in = machine->places[i].in;
		u32 cpu = in[KB_CPU];

		if (in[KB_CACHE] == UNKNOWN && read_cache(scan, cpu))
			assign(machine, &scan->set, KB_CACHE, cpu);
		if (in[KB_CORE] == UNKNOWN && read_core(scan, cpu))
			assign(machine, &scan->set, KB_CORE, cpu);
	}
}

static bool precedes(const struct kb_place *a, const struct kb_place *b)
{
	int order = 0;

	for (int domain = 0; !order && domain < KB_DOMAINS; domain++)
		order = a->in[domain] - b->in[domain];
	return order < 0;
}

/* Not qsort(), which takes over 1 KiB of stack. assign() is quadratic too. */
static void sort_places(struct kb_machine *machine)
{
	struct kb_place *places = machine->places;

	for (u32 i = 1; i < machine->nr_cpus; i++) {
		struct kb_place place = places[i];
		u32 to = i;

		for (; to && precedes(&place, &places[to - 1]); to--)
			places[to] = places[to - 1];
		places[to] = place;
	}
}

static struct kb_machine *read_machine(struct scan *scan)
{
	struct kb_cpu_set *online = &scan->set;
	struct kb_machine *machine;
	u32 count;

	if (!read_list(scan, "cpu/online")) {
		long cpu = sysconf(_SC_NPROCESSORS_ONLN);

		for (cpu = cpu < 1 ? 1 : cpu; cpu--;)
			CPU_SET_S(cpu, sizeof(*online), online->bits);
	}
	count = CPU_COUNT_S(sizeof(*online), online->bits);
	machine = malloc(sizeof(*machine) + count * sizeof(*machine->places));
	if (!machine)
		return NULL;

	machine->nr_cpus = 0;
	for (u32 cpu = 0; machine->nr_cpus < count; cpu++)
		if (kb_cpu_in(online, cpu))
			machine->places[machine->nr_cpus++] = (struct kb_place){
				{ UNKNOWN, UNKNOWN, UNKNOWN, cpu }
			};
	read_domains(machine, scan);
	sort_places(machine);
	return machine;
}

struct kb_machine *kb_machine_scan(const char *root)
{
	struct scan *scan = malloc(sizeof(*scan));
	struct kb_machine *machine;

	if (!scan)
		return NULL;
	scan->root = open(root, O_PATH | O_DIRECTORY | O_CLOEXEC);
	machine = read_machine(scan);
	if (scan->root >= 0)
		close(scan->root);
	free(scan);
	return machine;
}
