/* SPDX-License-Identifier: MIT */
/* The calling thread: who it is, and where it runs. */
#ifndef KB_THREAD_H
#define KB_THREAD_H

#include <pthread.h>
#include <sched.h>

#include "atomic.h"
#include "base.h"

#if __GLIBC_PREREQ(2, 35) && !defined(__CHECKER__)
#include <sys/rseq.h>
#define KB_HAVE_RSEQ
#endif

/* Reached without a call. glibc keeps a little room for this after dlopen(). */
#define kb_fast_tls __attribute__((__tls_model__("initial-exec")))

/* Never 0, and different in all threads that are alive together. */
static inline uintptr_t kb_self(void)
{
#ifdef KB_HAVE_RSEQ
	return (uintptr_t)__builtin_thread_pointer();
#else
	return (uintptr_t)pthread_self();
#endif
}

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

#endif /* KB_THREAD_H */
