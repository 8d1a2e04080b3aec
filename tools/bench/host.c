// SPDX-License-Identifier: MIT
/* What this machine is, and what else runs on it. */
#include <ctype.h>
#include <err.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/utsname.h>
#include <unistd.h>
#if defined(__x86_64__) || defined(__i386__)
#include <cpuid.h>
#endif

#include "bench.h"

struct host host;

static bool under_tcg(void)
{
#if defined(__x86_64__) || defined(__i386__)
	unsigned int id[4];

	__cpuid(0x40000000, id[0], id[1], id[2], id[3]);
	return !memcmp(&id[1], "TCGTCGTCGTCG", 12);
#else
	return false;
#endif
}

/* Kept free of whatever CSV, JSON or XML would have to quote. */
void copy_plain(char *to, size_t size, const char *from)
{
	for (; *from && size > 1; from++, size--)
		*to++ = isprint(*from) && !strchr("\"\\<>&", *from) ? *from :
								      '_';
	*to = '\0';
}

static void probe_names(void)
{
	FILE *cpuinfo = fopen("/proc/cpuinfo", "re");
	char line[256], model[sizeof(line)] = "";
	struct utsname uts;

	while (cpuinfo && !*model && fgets(line, sizeof(line), cpuinfo))
		sscanf(line, "model name : %255[^\n]", model);
	if (cpuinfo)
		fclose(cpuinfo);
	uname(&uts);
	copy_plain(host.model, sizeof(host.model),
		   *model ? model : uts.machine);
	copy_plain(host.kernel, sizeof(host.kernel), uts.release);
}

/* Return: the number after @key at the start of a line, or else @otherwise. */
static unsigned long long find_number(const char *path, const char *key,
				      unsigned long long otherwise)
{
	FILE *file = fopen(path, "re");
	size_t length = strlen(key);
	char line[256];

	while (file && fgets(line, sizeof(line), file)) {
		if (!strncmp(line, key, length) &&
		    isdigit(line[length + strspn(line + length, " ")])) {
			otherwise = strtoull(line + length, NULL, 10);
			break;
		}
	}
	if (file)
		fclose(file);
	return otherwise;
}

/* The greatest power of two up to 4 GiB that leaves a third of the memory. */
static void probe_memory(void)
{
	unsigned long long available = kb_min(
		find_number("/proc/meminfo", "MemAvailable:", 0) >> 10,
		find_number("/sys/fs/cgroup/memory.max", "", ULLONG_MAX) >> 20);

	machine.victim_mib = 4096;
	while (machine.victim_mib > 1 && machine.victim_mib > available * 2 / 3)
		machine.victim_mib /= 2;
}

/* Return: the back end that a group gets when it asks for one, or an error. */
static int try_backend(unsigned int backend)
{
	struct kbarrier_attr attr = { .backend = backend };
	struct kbarrier_info info;
	struct kbarrier *group;
	int ret = kbarrier_create(2, &attr, &group);

	if (ret)
		return ret;
	kbarrier_describe(group, &info);
	kbarrier_close(group);
	return (int)info.backend;
}

void host_probe(void)
{
	machine_probe();
	probe_memory();
	host.backend = try_backend(KBARRIER_BACKEND_DEFAULT);
	if (host.backend < 0)
		errx(EXIT_FAILURE,
		     "cannot create a group: %s; check the KBARRIER_ variables",
		     strerror(-host.backend));
	host.module = try_backend(KBARRIER_BACKEND_KERNEL) > 0;
	machine.emulated |= under_tcg();
	host.mode = machine.emulated ? "emulated" : "native";
	probe_names();
	snprintf(host.summary, sizeof(host.summary),
		 "kbarrier %s, %s back end, %s: %u CPUs, %s, Linux %s",
		 KBARRIER_VERSION, kbarrier_backend_name(host.backend),
		 host.mode, machine.nr_cpus, host.model, host.kernel);
}

static double seconds_used(int who)
{
	struct rusage ru;

	getrusage(who, &ru);
	timeradd(&ru.ru_utime, &ru.ru_stime, &ru.ru_utime);
	return (double)ru.ru_utime.tv_sec + (double)ru.ru_utime.tv_usec / 1e6;
}

/*
 * A clock, in ns, that runs while our CPUs are neither idle nor working for us.
 * Only its differences mean anything.
 */
double foreign_ns(void)
{
	double ours = seconds_used(RUSAGE_SELF) + seconds_used(RUSAGE_CHILDREN);
	double hz = (double)sysconf(_SC_CLK_TCK), idle, iowait;
	FILE *stat = fopen("/proc/stat", "re");
	unsigned int cpu, i = 0;
	char line[256];

	if (!stat)
		return NAN;
	while (i < machine.nr_cpus && fgets(line, sizeof(line), stat)) {
		if (sscanf(line, "cpu%u %*f %*f %*f %lf %lf", &cpu, &idle,
			   &iowait) == 3 &&
		    isdigit(line[3]) && cpu == machine.cpus[i]) {
			ours += (idle + iowait) / hz;
			i++;
		}
	}
	fclose(stat);
	return (double)kb_now() - ours * KB_SEC / machine.nr_cpus;
}
