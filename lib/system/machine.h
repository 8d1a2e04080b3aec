/* SPDX-License-Identifier: MIT */
/* The online CPUs, and what each shares with others. */
#ifndef KB_MACHINE_H
#define KB_MACHINE_H

#include <linux/kbarrier_layout.h>
#include <sched.h>

#include "base.h"

/* A cpu_set_t alone ends at 1024. */
struct kb_cpu_set {
	cpu_set_t bits[KBARRIER_CPUS_LIMIT / CPU_SETSIZE];
};

static inline bool kb_cpu_in(const struct kb_cpu_set *set, u32 cpu)
{
	return CPU_ISSET_S(cpu, sizeof(*set), set->bits);
}

/* From the widest to the narrowest. */
enum kb_domain {
	KB_NODE,
	KB_CACHE,
	KB_CORE,
	KB_CPU,
	KB_DOMAINS
};

/* CPUs that share a domain have the same number for it. */
struct kb_place {
	u16 in[KB_DOMAINS];
};

/**
 * struct kb_machine - a snapshot of sysfs
 * @nr_cpus: at least 1
 * @places: sorted, so the CPUs of every domain are adjacent
 */
struct kb_machine {
	u32 nr_cpus;
	struct kb_place places[];
};

/*
 * Read the tree at @root, normally /sys/devices/system. Where files are
 * missing, CPUs share a node and a cache. Returns what to free(), or NULL.
 */
struct kb_machine *kb_machine_scan(const char *root);

#endif /* KB_MACHINE_H */
