// SPDX-License-Identifier: MIT
/*
 * A member outlives its membership when its thread ends, and in a forked
 * child. It then becomes an orphan: it lets go of its group, every wait fails,
 * and kbarrier_leave() only frees it.
 */
#include <unistd.h>

#include "registry.h"

static pthread_once_t once = PTHREAD_ONCE_INIT;
static int setup_error;
static pthread_key_t exit_key;
/* The values of exit_key: how often the destructor has run so far. */
static const char rounds[2];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Guarded by the lock. */
static int holder_cancel_state;
static LIST_HEAD(, kbarrier) groups;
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
		if (me->group && pthread_equal(me->thread, pthread_self()))
			kb_member_die(me);
	kb_registry_unlock();
}

static void about_to_fork(void)
{
	struct kbarrier *group;

	take_lock();
	LIST_FOREACH(group, &groups, link)
		kb_group_share(group);
}

static void forked(void)
{
	struct kbarrier_member *me;
	struct kbarrier *group;

	/* The child must not keep its parent's members looking alive. */
	LIST_FOREACH(group, &groups, link) {
		if (group->life_fd >= 0)
			close(group->life_fd);
		group->life_fd = -1;
		group->pid_ns = 0;
	}
	LIST_FOREACH(me, &members, link)
		if (me->group)
			kb_member_orphan(me);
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

void kb_registry_add_group(struct kbarrier *group)
{
	LIST_INSERT_HEAD(&groups, group, link);
}

void kb_registry_remove_group(struct kbarrier *group)
{
	LIST_REMOVE(group, link);
}

int kb_registry_watch_thread(void)
{
	return -pthread_setspecific(exit_key, &rounds[0]);
}

void kb_registry_add_member(struct kbarrier_member *me)
{
	me->thread = pthread_self();
	thread_members++;
	LIST_INSERT_HEAD(&members, me, link);
}

void kb_registry_remove_member(struct kbarrier_member *me)
{
	if (me->group && pthread_equal(me->thread, pthread_self()))
		thread_members--;
	LIST_REMOVE(me, link);
}
