// SPDX-License-Identifier: MIT
/* What members use while they only wait, with any helper threads of theirs. */
#include <glob.h>
#include <string.h>
#include <unistd.h>

#include "bench.h"

/* Until then, each of our members wakes once to begin watching for deaths. */
#define SETTLE_NS KB_SEC
#define IDLE_NS KB_SEC

static void add_thread(struct usage *sum, const char *path)
{
	unsigned long long cpu_ns, turns;
	FILE *file = fopen(path, "re");

	if (!file || fscanf(file, "%llu %*u %llu", &cpu_ns, &turns) != 2)
		sample_fail("cannot read a thread's schedstat", errno);
	fclose(file);
	sum->cpu_ns += cpu_ns;
	sum->switches += turns;
}

/* Of all threads but rank 0, which is the first of its process. */
static struct usage others_usage(void)
{
	unsigned int processes = regime->processes ? sample->count : 1;
	struct usage sum = { .ns = kb_now() };
	char own[64], pattern[64];
	glob_t found;

	snprintf(own, sizeof(own), "/proc/%d/task/%d/schedstat", getpid(),
		 getpid());
	for (unsigned int rank = 0; rank < processes; rank++) {
		snprintf(pattern, sizeof(pattern), "/proc/%d/task/*/schedstat",
			 sample->members[rank].pid);
		if (glob(pattern, GLOB_NOSORT, NULL, &found))
			sample_fail("/proc has no schedstat files", 0);
		for (size_t i = 0; i < found.gl_pathc; i++)
			if (strcmp(found.gl_pathv[i], own))
				add_thread(&sum, found.gl_pathv[i]);
		globfree(&found);
	}
	return sum;
}

/* Once in a sample, rank 0 stays away and watches the others. */
void work_idle(struct member *m)
{
	struct usage before, after;

	if (m->rank || !m->measuring || sample->idle.ns)
		return;
	sleep_ns(SETTLE_NS * (machine.emulated ? 4 : 1));
	before = others_usage();
	sleep_ns(IDLE_NS);
	after = others_usage();
	sample->idle = (struct usage){
		.ns = after.ns - before.ns,
		.cpu_ns = after.cpu_ns - before.cpu_ns,
		.switches = after.switches - before.switches,
	};
}
