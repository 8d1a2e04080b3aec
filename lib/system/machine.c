// SPDX-License-Identifier: MIT
/* Reading the machine from sysfs: a list for each domain, not for each CPU. */
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "machine.h"

#define UNKNOWN 0xffff
#define MAX_CACHES 8

/* Read a list such as "0-3,8". Returns whether it has any number in range. */
static __attribute__((format(printf, 2, 3))) bool read_list(
	struct kb_cpu_set *set, const char *format, ...)
{
	char path[PATH_MAX];
	u32 first, last;
	FILE *stream;
	va_list args;

	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);

	memset(set, 0, sizeof(*set));
	stream = fopen(path, "re");
	if (!stream)
		return false;
	while (fscanf(stream, "%9u", &first) == 1) {
		if (fscanf(stream, "-%9u", &last) != 1)
			last = first;
		for (; first <= last && first < KBARRIER_CPUS_LIMIT; first++)
			CPU_SET_S(first, sizeof(*set), set->bits);
		if (getc(stream) != ',')
			break;
	}
	fclose(stream);
	return CPU_COUNT_S(sizeof(*set), set->bits);
}

static bool read_core(struct kb_cpu_set *set, const char *root, u32 cpu)
{
	return read_list(set, "%s/cpu/cpu%u/topology/thread_siblings_list",
			 root, cpu);
}

/* Caches are listed by rising level. Without any, the package stands in. */
static bool read_cache(struct kb_cpu_set *set, const char *root, u32 cpu)
{
	for (int index = MAX_CACHES - 1; index >= 0; index--)
		if (read_list(set, "%s/cpu/cpu%u/cache/index%d/shared_cpu_list",
			      root, cpu, index))
			return true;
	return read_list(set, "%s/cpu/cpu%u/topology/core_siblings_list", root,
			 cpu);
}

static void assign(struct kb_machine *machine, const struct kb_cpu_set *set,
		   enum kb_domain domain, u32 number)
{
	for (u32 i = 0; i < machine->nr_cpus; i++)
		if (kb_cpu_in(set, machine->places[i].in[KB_CPU]))
			machine->places[i].in[domain] = number;
}

static void read_domains(struct kb_machine *machine, const char *root)
{
	struct kb_cpu_set nodes, set;

	read_list(&nodes, "%s/node/online", root);
	for (u32 node = 0; node < KBARRIER_CPUS_LIMIT; node++)
		if (kb_cpu_in(&nodes, node) &&
		    read_list(&set, "%s/node/node%u/cpulist", root, node))
			assign(machine, &set, KB_NODE, node);

	for (u32 i = 0; i < machine->nr_cpus; i++) {
		const u16 *in = machine->places[i].in;
		u32 cpu = in[KB_CPU];

		if (in[KB_CACHE] == UNKNOWN && read_cache(&set, root, cpu))
			assign(machine, &set, KB_CACHE, cpu);
		if (in[KB_CORE] == UNKNOWN && read_core(&set, root, cpu))
			assign(machine, &set, KB_CORE, cpu);
	}
}

static int compare_places(const void *first, const void *second)
{
	const struct kb_place *a = first, *b = second;
	int order = 0;

	for (int domain = 0; !order && domain < KB_DOMAINS; domain++)
		order = a->in[domain] - b->in[domain];
	return order;
}

struct kb_machine *kb_machine_scan(const char *root)
{
	struct kb_machine *machine;
	struct kb_cpu_set online;
	u32 count;

	if (!read_list(&online, "%s/cpu/online", root)) {
		long cpu = sysconf(_SC_NPROCESSORS_ONLN);

		for (cpu = cpu < 1 ? 1 : cpu; cpu--;)
			CPU_SET_S(cpu, sizeof(online), online.bits);
	}
	count = CPU_COUNT_S(sizeof(online), online.bits);
	machine = malloc(sizeof(*machine) + count * sizeof(*machine->places));
	if (!machine)
		return NULL;

	machine->nr_cpus = 0;
	for (u32 cpu = 0; machine->nr_cpus < count; cpu++)
		if (kb_cpu_in(&online, cpu))
			machine->places[machine->nr_cpus++] = (struct kb_place){
				{ UNKNOWN, UNKNOWN, UNKNOWN, cpu }
			};
	read_domains(machine, root);
	qsort(machine->places, count, sizeof(*machine->places), compare_places);
	return machine;
}
