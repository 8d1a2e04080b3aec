// SPDX-License-Identifier: MIT
/*
 * A member outlives its membership when its thread ends, and in a forked
 * child. It then becomes an orphan: it lets go of its group, every wait fails,
 * and kbarrier_leave() only frees it.
 */
#include <unistd.h>

#include "handle.h"
#include "registry.h"
#include "state/backend.h"
#include "state/health.h"

static pthread_once_t once = PTHREAD_ONCE_INIT;
static int setup_error;
static pthread_key_t exit_key;
/* The values of exit_key: how often the destructor has run so far. */
static const char rounds[2];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Guarded by the lock. */
static int holder_cancel_state;
static LIST_HEAD(, kbarrier_member) members;

/* Spares a thread that has left all its groups the search at its exit. */
static __thread unsigned long thread_members;

static void take_lock(void)
{
	int state;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	pthread_mutex_lock(&lock);
	holder_cancel_state = state;
}

void kb_registry_unlock(void)
{
	int state = holder_cancel_state;

	pthread_mutex_unlock(&lock);
	pthread_setcancelstate(state, NULL);
}

/* Let go of the group, in this process only. */
static void orphan(struct kbarrier_member *me)
{
	if (me->poll_fd >= 0)
		close(me->poll_fd);
	me->poll_fd = -1;
	me->error = -EPERM;
	kb_group_put(me->group);
	me->group = NULL;
}

void kb_registry_end(struct kbarrier_member *me,
		     void (*end)(struct kbarrier_member *me))
{
	const struct kb_backend *backend;

	if (!me->group)
		return;
	backend = me->group->backend;
	if (me->poll_fd >= 0 && backend->poll_stop)
		backend->poll_stop(me);
	end(me);
	backend->leave(me);
	orphan(me);
}

static void die(struct kbarrier_member *me)
{
	kb_report_death(me->group, me->rank, me->state);
}

static void thread_exits(void *round)
{
	struct kbarrier_member *me;

	if (!thread_members)
		return;
	/* Let the program's own destructors run first: one may leave. */
	if (round == &rounds[0] && !pthread_setspecific(exit_key, &rounds[1]))
		return;

	take_lock();
	LIST_FOREACH(me, &members, link)
		if (me->thread == kb_self())
			kb_registry_end(me, die);
	kb_registry_unlock();
}

static void about_to_fork(void)
{
	struct kbarrier *group;

	take_lock();
	LIST_FOREACH(group, &kb_handles, link)
		kb_group_share(group);
}

static void forked(void)
{
	struct kbarrier_member *me;
	struct kbarrier *group;

	/* The child must not keep its parent's members looking alive. */
	LIST_FOREACH(group, &kb_handles, link) {
		if (group->life_fd >= 0)
			close(group->life_fd);
		group->life_fd = -1;
		group->pid_ns = 0;
	}
	LIST_FOREACH(me, &members, link)
		if (me->group)
			orphan(me);
	thread_members = 0;
	kb_registry_unlock();
}

static void setup(void)
{
	if (pthread_key_create(&exit_key, thread_exits) ||
	    pthread_atfork(about_to_fork, kb_registry_unlock, forked))
		setup_error = -ENOMEM;
}

/* Fails only in a process that has never had a group. */
int kb_registry_lock(void)
{
	pthread_once(&once, setup);
	if (!setup_error)
		take_lock();
	return setup_error;
}

int kb_registry_watch_thread(void)
{
	return -pthread_setspecific(exit_key, &rounds[0]);
}

void kb_registry_add(struct kbarrier_member *me)
{
	thread_members += me->thread == kb_self();
	LIST_INSERT_HEAD(&members, me, link);
}

void kb_registry_remove(struct kbarrier_member *me)
{
	thread_members -= me->group && me->thread == kb_self();
	LIST_REMOVE(me, link);
}
