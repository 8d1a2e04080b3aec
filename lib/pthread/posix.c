// SPDX-License-Identifier: MIT
/*
 * The three POSIX functions, each of which decides whose barrier it is.
 *
 * A process-shared barrier is glibc's, because another process may use it
 * without the drop-in, and may even be the one that initialized it. Ours carry
 * a mark in a word where glibc never sets that bit.
 */
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>

#include "settings.h"

_Static_assert(offsetof(struct kb_core, out) + sizeof(uint32_t) <=
		       sizeof(pthread_barrier_t),
	       "the state fits in the program's object");

static struct {
	typeof(pthread_barrier_init) *init;
	typeof(pthread_barrier_wait) *wait;
	typeof(pthread_barrier_destroy) *destroy;
} glibc;
static bool is_set_up;

static void set_up_once(void)
{
	int saved = errno;

	glibc.init = dlsym(RTLD_NEXT, "pthread_barrier_init");
	glibc.wait = dlsym(RTLD_NEXT, "pthread_barrier_wait");
	glibc.destroy = dlsym(RTLD_NEXT, "pthread_barrier_destroy");
	kb_settings_read();
	errno = saved;
	/* Pairs with set_up(). */
	__atomic_store_n(&is_set_up, true, __ATOMIC_RELEASE);
}

/*
 * The constructors of other libraries may use barriers before this has run, so
 * the functions call it too. Running it early keeps dlsym(), which waits for
 * any dlopen() in progress, out of the program's threads.
 */
static inline __attribute__((__constructor__)) void set_up(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	if (!__atomic_load_n(&is_set_up, __ATOMIC_ACQUIRE))
		pthread_once(&once, set_up_once);
}

static bool suits_us(const pthread_barrier_t *barrier,
		     const pthread_barrierattr_t *attr, unsigned int count)
{
	int shared = PTHREAD_PROCESS_PRIVATE;

	if (attr)
		pthread_barrierattr_getpshared(attr, &shared);
	/* A 32-bit ABI may not align it for a 64-bit atomic operation. */
	return shared == PTHREAD_PROCESS_PRIVATE && count &&
	       count <= KB_CORE_COUNT &&
	       !((uintptr_t)barrier % sizeof(uint64_t));
}

int pthread_barrier_init(pthread_barrier_t *restrict barrier,
			 const pthread_barrierattr_t *restrict attr,
			 unsigned int count)
{
	set_up();
	if (!suits_us(barrier, attr, count))
		return glibc.init(barrier, attr, count);
	kb_core_init((struct kb_core *)barrier, count, kb_settings.wait);
	return 0;
}

int pthread_barrier_wait(pthread_barrier_t *barrier)
{
	struct kb_core *ours = (struct kb_core *)barrier;

	if (ours->kind & KB_CORE_MARK)
		return kb_core_wait(ours, &kb_settings.stall) ?
			       PTHREAD_BARRIER_SERIAL_THREAD :
			       0;
	set_up();
	return glibc.wait(barrier);
}

int pthread_barrier_destroy(pthread_barrier_t *barrier)
{
	struct kb_core *ours = (struct kb_core *)barrier;

	if (ours->kind & KB_CORE_MARK)
		return kb_core_destroy(ours) ? 0 : EBUSY;
	set_up();
	return glibc.destroy(barrier);
}
