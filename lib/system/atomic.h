/* SPDX-License-Identifier: MIT */
/*
 * Every access to the shared pages goes through these. They work on plain
 * words, because the kernel shares the structures.
 */
#ifndef KB_ATOMIC_H
#define KB_ATOMIC_H

#include <stdbool.h>

#define kb_load(p) __atomic_load_n(p, __ATOMIC_RELAXED)
#define kb_load_acquire(p) __atomic_load_n(p, __ATOMIC_ACQUIRE)
/* Also stays behind our own earlier releases and read-modify-writes. */
#define kb_load_in_order(p) __atomic_load_n(p, __ATOMIC_SEQ_CST)
#define kb_store(p, v) __atomic_store_n(p, v, __ATOMIC_RELAXED)
#define kb_store_release(p, v) __atomic_store_n(p, v, __ATOMIC_RELEASE)

/* Read-modify-writes both acquire and release, and give the old value. */
#define kb_fetch_add(p, v) __atomic_fetch_add(p, v, __ATOMIC_SEQ_CST)
#define kb_fetch_or(p, v) __atomic_fetch_or(p, v, __ATOMIC_SEQ_CST)
#define kb_fetch_and(p, v) __atomic_fetch_and(p, v, __ATOMIC_SEQ_CST)
#define kb_exchange(p, v) __atomic_exchange_n(p, v, __ATOMIC_SEQ_CST)
/* On failure, *@old receives what was found. */
#define kb_cas(p, old, v)                                               \
	__atomic_compare_exchange_n(p, old, v, false, __ATOMIC_SEQ_CST, \
				    __ATOMIC_SEQ_CST)

static inline void kb_fence(void)
{
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
}

/* A full fence that follows a read-modify-write, which on x86 is one. */
static inline void kb_fence_after_rmw(void)
{
#if defined(__x86_64__) || defined(__i386__)
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
#else
	kb_fence();
#endif
}

/*
 * A full fence that follows an acquiring load and precedes only loads. It is
 * free where a store becomes visible to all other CPUs at once.
 */
static inline void kb_fence_after_acquire(void)
{
#if defined(__x86_64__) || defined(__i386__) || defined(__aarch64__)
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
#else
	kb_fence();
#endif
}

/* Ask for the cache line in a state that lets us write it. */
static inline void kb_prefetch_write(const void *p)
{
#if defined(__x86_64__)
	/* The builtin is a mere read prefetch unless -mprfchw is given. */
	__asm__ volatile("prefetchw %0" : : "m"(*(const char *)p));
#else
	__builtin_prefetch(p, 1);
#endif
}

static inline void kb_relax(void)
{
#if defined(__x86_64__) || defined(__i386__)
	__builtin_ia32_pause();
#elif defined(__aarch64__)
	/* "yield" is a no-op on most cores; "isb" really pauses. */
	__asm__ volatile("isb" ::: "memory");
#else
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
#endif
}

#endif /* KB_ATOMIC_H */
