// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "check.h"
#include "stack.h"
#include "task.h"

#define AMPLE (512 * 1024UL)
#define PAINT 0xa5

/* glibc takes the thread's own data out of its minimum, and musl adds it. */
#ifdef __GLIBC__
#define BUDGET (6 * 1024)
#else
#define BUDGET PTHREAD_STACK_MIN
#endif

static void *(*measured)(void *);
static char *top;

static void *mark_top(void *arg)
{
	top = __builtin_frame_address(0);
	return measured(arg);
}

static void run(pthread_attr_t *attr, void *(*fn)(void *), void *arg)
{
	pthread_t thread;

	CHECK_EQ(0, pthread_create(&thread, attr, fn, arg));
	kbt_thread_join(thread);
}

/* This includes what runs when the thread ends. */
static long depth_of(pthread_attr_t *attr, void *(*fn)(void *), void *arg)
{
	static char stack[AMPLE] __attribute__((aligned(4096)));
	const char *low = stack;

	memset(stack, PAINT, sizeof(stack));
	CHECK_EQ(0, pthread_attr_setstack(attr, stack, sizeof(stack)));
	measured = fn;
	run(attr, mark_top, arg);
	while (*low == (char)PAINT)
		low++;
	return top - low;
}

void kbt_on_small_stack(void *(*fn)(void *), void *arg)
{
	pthread_attr_t attr;
	pid_t child;

	CHECK_EQ(0, pthread_attr_init(&attr));
	child = kbt_fork();
	if (!child) {
		long depth = depth_of(&attr, fn, arg);

		dprintf(STDOUT_FILENO, "# %ld bytes of stack\n", depth);
		CHECK(depth <= BUDGET);
		_exit(0);
	}
	kbt_reap(child);

	child = kbt_fork();
	if (!child) {
		CHECK_EQ(0,
			 pthread_attr_setstacksize(&attr, PTHREAD_STACK_MIN));
		run(&attr, fn, arg);
		_exit(0);
	}
	kbt_reap(child);
	pthread_attr_destroy(&attr);
}
