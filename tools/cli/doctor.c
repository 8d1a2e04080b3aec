// SPDX-License-Identifier: MIT
/* kbarrier doctor: what a program would get here, found out by trying. */
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "../sampler/sampler.h"
#include "cli.h"
#include "group/attr.h"
#include "backends/backends.h"
#include "system/quota.h"
#include "group/shape.h"

static const char *json;

/* A finding that JSON has too. */
static void say(const char *label, const char *key, enum cli_style style,
		const char *text)
{
	if (json)
		json_string(key, text);
	else
		cli_fact(label, style, text);
}

static const char *why_this_backend(u32 wanted)
{
	int device;

	if (wanted != KBARRIER_BACKEND_AUTO)
		return "KBARRIER_BACKEND asks for it";
	device = kb_kernel_device();
	if (device < 0)
		return cli_explain(device);
	close(device);
	return KBARRIER_DEVICE " opens";
}

static bool check_backend(u32 wanted)
{
	struct kbarrier_info info;
	struct kbarrier *group;
	int err = kbarrier_create(1, NULL, &group);

	if (err) {
		say("Back end", "backend", CLI_BAD, json ? NULL : "none");
		say("Because", "reason", CLI_BAD, cli_explain(err));
		return false;
	}
	kbarrier_describe(group, &info);
	kbarrier_close(group);
	say("Back end", "backend", CLI_GOOD,
	    kbarrier_backend_name(info.backend));
	say("Because", "reason", CLI_PLAIN, why_this_backend(wanted));
	return true;
}

static bool check_names(void)
{
	struct kbarrier *group;
	int err = kbarrier_open(cli_format("kbarrier doctor %d", getpid()), 1,
				NULL, &group);

	if (err) {
		say("Names", "names", CLI_BAD, cli_explain_open(err));
		return false;
	}
	kbarrier_close(group);
	say("Names", "names", CLI_PLAIN, "ok");
	return true;
}

static void check_installation(void)
{
	char version[64], *drop_in = cli_find_drop_in();
	bool loaded = !cli_read(AT_FDCWD, "/sys/module/kbarrier/version",
				version, sizeof(version));

	say("Version", "version", CLI_PLAIN, KBARRIER_VERSION);
	if (json) {
		json_string("module", loaded ? version : NULL);
		json_string("drop_in", drop_in);
	} else {
		cli_fact("Module", CLI_PLAIN,
			 loaded ? cli_escape(version) : "not loaded");
		cli_fact("Drop-in", drop_in ? CLI_PLAIN : CLI_WARN,
			 drop_in ? cli_escape(drop_in) : CLI_NO_DROP_IN);
	}
	free(drop_in);
}

static void check_machine(const struct kb_topology *topology)
{
	u32 online = sysconf(_SC_NPROCESSORS_ONLN), allowed = machine.nr_cpus;
	double quota = kb_cpu_quota() / 1000.0;

	if (json) {
		json_number("cpus_online", online);
		json_number("cpus_allowed", allowed);
		json_real("cpu_quota", quota > 0 ? quota : NAN);
		json_number("cache_cpus", topology->cache_cpus);
		json_number("numa_nodes", topology->nodes);
		return;
	}
	cli_fact("CPUs", CLI_PLAIN,
		 cli_format("%u allowed, of %u online", allowed, online));
	cli_fact("CPU quota", CLI_PLAIN,
		 quota > 0 ? cli_format("%.2f CPUs", quota) : "none");
	cli_fact("Topology", CLI_PLAIN,
		 cli_format("%u NUMA node%s; %u CPU%s to a last-level cache",
			    topology->nodes, cli_plural(topology->nodes),
			    topology->cache_cpus,
			    cli_plural(topology->cache_cpus)));
}

/* Counts from @shape's up to @last all get @shape. */
static void print_choice(const struct kbarrier_shape *shape, u32 last)
{
	const char *name = kbarrier_algorithm_name(shape->algorithm);

	if (json) {
		json_open(NULL, '{');
		json_number("from", shape->count);
		json_number("to", last);
		json_string("algorithm", name);
		json_number("fanin", shape->fanin);
		json_close('}');
		return;
	}
	if (shape->fanin)
		name = cli_format("%s, fan-in %u,", name, shape->fanin);
	cli_fact(shape->count == 1 ? "Auto" : "", CLI_PLAIN,
		 cli_format("%s for %u to %u members", name, shape->count,
			    last));
}

static void check_auto(struct kbarrier_attr attr,
		       const struct kb_topology *topology)
{
	struct kbarrier_shape first, shape;

	attr.algorithm = KBARRIER_ALGORITHM_AUTO;
	if (json)
		json_open("auto", '[');
	kb_shape_choose(1, &attr, topology, &first);
	for (u32 count = 2; count <= KBARRIER_MAX_COUNT; count++) {
		kb_shape_choose(count, &attr, topology, &shape);
		if (shape.algorithm == first.algorithm &&
		    shape.fanin == first.fanin)
			continue;
		print_choice(&first, count - 1);
		first = shape;
	}
	print_choice(&first, KBARRIER_MAX_COUNT);
	if (json)
		json_close(']');
}

static int doctor(char **operands)
{
	struct kb_topology topology;
	struct kbarrier_attr attr;
	bool healthy;

	(void)operands;
	cli_check_environment();
	kb_attr_resolve(NULL, &attr);
	kb_topology_read(&topology);

	if (json)
		json_open(NULL, '{');
	check_installation();
	healthy = check_backend(attr.backend);
	healthy &= check_names();
	machine_probe();
	check_machine(&topology);
	say("Waiting", "wait", CLI_PLAIN, kb_wait_name(attr.wait));
	say("Algorithm", "algorithm", CLI_PLAIN,
	    kbarrier_algorithm_name(attr.algorithm));
	check_auto(attr, &topology);
	if (json)
		json_close('}');
	return healthy ? CLI_OK : CLI_FAILED;
}

static const char help[] =
	"Say which back end a program started here would get and why, which\n"
	"CPUs it would have, and what auto would choose. Fail if it could\n"
	"not make groups.\n";

static const struct cli_option options[] = {
	CLI_JSON_OPTION(&json),
	{},
};

const struct cli_command cli_doctor = {
	.name = "doctor",
	.summary = "say what a program would get here, and why",
	.help = help,
	.options = options,
	.run = doctor,
};
