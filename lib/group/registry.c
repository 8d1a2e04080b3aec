// SPDX-License-Identifier: MIT
/*
 * A member outlives its membership when its thread ends, and in a forked
 * child. It then becomes an orphan: it lets go of its group, every wait fails,
 * and kbarrier_leave() only frees it.
 *
 * fork() does not wait for the lock. A handler of the program's may be waiting
 * for a thread that needs it, or the allocator's for one that holds it. The
 * child frees the lock and mends the lists, and at worst leaks what another
 * thread was setting up or tearing down. It does that in our handler, or at its
 * first call if that comes sooner or it was made without handlers.
 */
#include <unistd.h>

#include "handle.h"
#include "registry.h"
#include "state/backend.h"
#include "state/health.h"
#include "state/order.h"
#include "system/loader.h"

static int setup_error;
static pthread_key_t exit_key;
/* The values of exit_key: how often the destructor has run so far. */
static const char rounds[2];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Guarded by the lock. */
static int holder_cancel_state;
static struct kb_link *members;
/* The process that all this describes. */
static pid_t process;
/* A child in a new PID namespace may have its parent's number. */
static __thread bool forking;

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
	struct kbarrier *group = me->group;

	if (me->polls)
		kb_fd_close(&me->poll_fd);
	me->polls = false;
	me->error = -EPERM;
	me->group = NULL;
	kb_group_put(group);
}

void kb_registry_end(struct kbarrier_member *me,
		     void (*end)(struct kbarrier_member *me))
{
	const struct kb_backend *backend;

	if (!me->group)
		return;
	backend = me->group->backend;
	if (me->polls && backend->poll_stop)
		backend->poll_stop(me);
	kb_order_end(me);
	end(me);
	backend->leave(me);
	orphan(me);
}

static void die(struct kbarrier_member *me)
{
	kb_report_death(me->group, me->rank, me->state);
}

static void end_members(void)
{
	bool is_main = kb_gettid() == kb_load(&process);
	struct kbarrier_member *me;

	if (!thread_members && !is_main)
		return;
	kb_list_for_each(me, members, link) {
		if (me->thread == kb_self())
			kb_registry_end(me, die);
		else if (is_main && !me->thread && me->group &&
			 me->group->backend->main_thread_ends)
			me->group->backend->main_thread_ends(me);
	}
	thread_members = 0;
}

static void thread_exits(void *round)
{
	/* Let the program's own destructors run first: one may leave. */
	if (round == &rounds[0] && !pthread_setspecific(exit_key, &rounds[1]))
		return;

	kb_registry_lock();
	end_members();
	kb_robust_end();
	kb_registry_unlock();
}

/* Process members hang on the main thread's robust list, whoever joins them. */
static void enlist_main_thread(void)
{
	if (kb_gettid() == process && !kb_registry_watch_thread())
		kb_robust_own();
}

static void become_child(void)
{
	struct kbarrier_member *me;
	struct kbarrier *group;

	kb_store(&process, getpid());
	forking = false;
	thread_members = 0;
	if (pthread_mutex_trylock(&lock))
		pthread_mutex_init(&lock, NULL);
	else
		pthread_mutex_unlock(&lock);
	take_lock();
	kb_list_mend(&kb_handles);
	kb_list_mend(&members);
	kb_robust_forked();
	enlist_main_thread();

	kb_list_for_each(group, kb_handles, link)
		kb_tell_backend(group, KB_FORKED);
	kb_list_for_each(me, members, link) {
		if (me->group && me->group->backend->disown)
			me->group->backend->disown(me);
		if (me->group)
			orphan(me);
	}
	kb_registry_unlock();
}

static void before_fork(void)
{
	struct kbarrier *group;

	forking = true;
	/* The child does this too, but cannot wake those asleep meanwhile. */
	if (pthread_mutex_trylock(&lock))
		return;
	kb_list_for_each(group, kb_handles, link)
		kb_tell_backend(group, KB_FORKING);
	pthread_mutex_unlock(&lock);
}

static void in_parent(void)
{
	forking = false;
}

static void in_child(void)
{
	if (forking)
		become_child();
}

static void set_up_once(void)
{
	process = getpid();
	if (pthread_key_create(&exit_key, thread_exits) ||
	    pthread_atfork(before_fork, in_parent, in_child))
		setup_error = -ENOMEM;
	else
		enlist_main_thread();
	/* Threads will run our destructor, and helpers our code. */
	kb_stay_loaded();
}

/* Not on first use, which might be within a handler of the program's. */
static __attribute__((__constructor__)) void set_up(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, set_up_once);
}

/* Fails only in a process that has never had a group. */
int kb_registry_lock(void)
{
	/* The program's constructors may run before ours. */
	set_up();
	if (setup_error)
		return setup_error;
	if (kb_load(&process) != getpid())
		become_child();
	take_lock();
	return 0;
}

int kb_registry_watch_thread(void)
{
	return -pthread_setspecific(exit_key, &rounds[0]);
}

void kb_registry_add(struct kbarrier_member *me)
{
	thread_members += me->thread == kb_self();
	kb_list_add(&members, &me->link);
}

void kb_registry_remove(struct kbarrier_member *me)
{
	thread_members -= me->group && me->thread == kb_self();
	kb_list_remove(&me->link);
}
