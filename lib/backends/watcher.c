// SPDX-License-Identifier: MIT
/*
 * A futex cannot be polled, so on this back end a member's descriptor is an
 * eventfd, and a thread sleeps on the root flag's gate in its stead.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "state/flag.h"
#include "futex.h"

/**
 * struct kb_watcher - the thread behind one member's descriptor
 * @thread: the thread
 * @fd: the eventfd
 * @stop: the thread should end
 * @lock: makes judging readiness and changing @fd one step
 * @readable: the state of @fd; guarded by @lock
 */
struct kb_watcher {
	pthread_t thread;
	int fd;
	u32 stop;
	pthread_mutex_t lock;
	bool readable;
};

void kb_watcher_reset(struct kbarrier_member *me)
{
	struct kb_watcher *watcher = me->watcher;
	u64 count = 1;
	bool ready;

	pthread_mutex_lock(&watcher->lock);
	ready = kbarrier_poll_ready(me->head, me->slot);
	/* Raw calls, since read() and write() are cancellation points. */
	if (ready != watcher->readable)
		syscall(ready ? SYS_write : SYS_read, watcher->fd, &count,
			sizeof(count));
	watcher->readable = ready;
	pthread_mutex_unlock(&watcher->lock);
}

static void *watch(void *arg)
{
	struct kbarrier_member *me = arg;
	u32 *gate = &me->head->root.flag.gate;

	for (;;) {
		u32 expected = kb_gate_arm(gate);

		if (kb_load(&me->watcher->stop))
			return NULL;
		kb_watcher_reset(me);
		kb_futex_nap(me->group, gate, expected, 0, KB_FOREVER);
		kb_liveness_check(me->group, kb_now());
	}
}

static int start_thread(struct kbarrier_member *me)
{
	pthread_attr_t attr;
	sigset_t all;
	int err;

	pthread_attr_init(&attr);
	/* The program's signals are none of this thread's business. */
	sigfillset(&all);
	err = pthread_attr_setsigmask_np(&attr, &all);
	if (!err)
		err = pthread_create(&me->watcher->thread, &attr, watch, me);
	pthread_attr_destroy(&attr);
	return -err;
}

int kb_watcher_start(struct kbarrier_member *me)
{
	int fd = kb_errno(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
	int err = -ENOMEM;

	if (fd < 0)
		return fd;
	me->watcher = calloc(1, sizeof(*me->watcher));
	if (me->watcher) {
		me->watcher->fd = fd;
		pthread_mutex_init(&me->watcher->lock, NULL);
		err = start_thread(me);
	}
	if (!err)
		return fd;
	free(me->watcher);
	me->watcher = NULL;
	close(fd);
	return err;
}

void kb_watcher_stop(struct kbarrier_member *me)
{
	kb_store(&me->watcher->stop, 1);
	/* Pairs with kb_gate_arm(). */
	kb_fence();
	kb_gate_open(me->group, &me->head->root.flag.gate);
	pthread_join(me->watcher->thread, NULL);
}
