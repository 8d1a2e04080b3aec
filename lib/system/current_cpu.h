/* SPDX-License-Identifier: MIT */
#ifndef KB_CURRENT_CPU_H
#define KB_CURRENT_CPU_H

#include <sched.h>

#include "atomic.h"
#include "base.h"

#if __GLIBC_PREREQ(2, 35) && !defined(__CHECKER__)
#include <sys/rseq.h>
#define KB_HAVE_RSEQ
#endif

/* sched_getcpu(), without even a call where the C library has set up rseq. */
static inline int kb_current_cpu(void)
{
#ifdef KB_HAVE_RSEQ
	const struct rseq *area =
		(void *)((char *)__builtin_thread_pointer() + __rseq_offset);
	int cpu = (int)kb_load(&area->cpu_id);

	if (likely(cpu >= 0))
		return cpu;
#endif
	return sched_getcpu();
}

#endif /* KB_CURRENT_CPU_H */
