// SPDX-License-Identifier: MIT
/*
 * A futex cannot be polled, so on this back end a member's descriptor is an
 * eventfd, and a helper thread watches the group's root gate in its stead. A
 * helper serves all of the process's members in a group, and as many groups as
 * fit into one futex_waitv(). It ends with the last of them.
 *
 * A helper has one bell, as watch.c wants, but several groups. So it also takes
 * over a life word of each member that it serves, which then rings for it.
 *
 * But for kb_pollers_reset(), the calls need the registry lock.
 */
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "futex.h"
#include "system/process.h"

#define STACK_SIZE (256 << 10)
/* How often a helper with several groups looks if futex_waitv() is refused. */
#define BLIND_NAP (10 * KB_MSEC)

/**
 * struct helper - a thread that watches groups
 * @thread: the thread
 * @tid: its id
 * @list: its robust futexes, or NULL
 * @urgency: that of the most urgent thread that it has served
 * @room: how many more words it can watch
 * @done: posted once it has started, and when it has let go of a group
 * @lock: guards @groups and all in them, and the state of the descriptors
 * @groups: of struct kb_polled
 * @link: in @helpers
 */
struct helper {
	pthread_t thread;
	pid_t tid;
	struct kb_robust_list *list;
	int urgency;
	u32 room;
	sem_t done;
	pthread_mutex_t lock;
	struct kb_link *groups;
	struct kb_link link;
};

/**
 * struct kb_polled - a handle that has members with descriptors
 * @link: among its helper's
 * @watch: the helper's sleep
 * @words: how many of them its last plan had
 * @helper: the helper
 * @members: those members
 * @ending: the last has gone
 */
struct kb_polled {
	struct kb_link link;
	struct kb_watch watch;
	u32 words;
	struct helper *helper;
	struct kb_link *members;
	bool ending;
};

static struct kb_link *helpers;

static u32 *root_gate(const struct kb_polled *polled)
{
	return &polled->watch.group->head->root.flag.gate;
}

/* With @anew, one that stays readable gives epoll another edge. */
static void refresh(struct kbarrier_member *me, bool anew)
{
	bool ready = kbarrier_poll_ready(me->head, me->slot);
	u64 count = 1;
	int fd;

	if (ready == me->futex.readable && !(ready && anew))
		return;
	me->futex.readable = ready;
	fd = kb_fd_get(&me->poll_fd);
	/* Raw calls, since read() and write() are cancellation points. */
	if (fd >= 0)
		syscall(ready ? SYS_write : SYS_read, fd, &count,
			sizeof(count));
}

/* Returns how many words to sleep on. Needs the helper's lock. */
static u32 serve(struct helper *helper, struct kb_futex_word *words, u64 *until,
		 bool blind)
{
	struct kb_link *link, *next;
	u32 count = 0;

	for (link = helper->groups; link; link = next) {
		struct kb_polled *polled = (struct kb_polled *)link;
		struct kbarrier_control *control;
		struct kbarrier_member *me;
		u32 expected;

		next = link->next;
		if (polled->ending) {
			kb_watch_end(&polled->watch);
			kb_list_remove(link);
			kb_robust_swap_bell(NULL);
			sem_post(&helper->done);
			return serve(helper, words, until, blind);
		}
		control = &polled->watch.group->head->control;
		kb_robust_swap_bell(&control->bell);
		expected = kb_gate_arm(root_gate(polled));
		kb_list_for_each(me, polled->members, futex.link)
			refresh(me, false);
		polled->watch.blind = blind;
		polled->words = kb_watch_plan(&polled->watch, root_gate(polled),
					      expected, &words[count], until);
		count += polled->words;
		if (blind && next)
			*until = kb_min(*until, kb_now() + BLIND_NAP);
	}
	return count;
}

/* Any word before @index may have been woken too. Needs the helper's lock. */
static void woken(struct helper *helper, u32 index)
{
	struct kb_polled *polled;

	kb_list_for_each(polled, helper->groups, link) {
		if (index < polled->words) {
			kb_watch_woken(&polled->watch, index, polled->words);
			return;
		}
		polled->watch.roused = true;
		index -= polled->words;
	}
}

static void *help(void *arg)
{
	struct kb_futex_word words[KB_FUTEX_MAX_WORDS];
	struct helper *helper = arg;
	bool blind = !helper->room;
	int ret = -EAGAIN;

	/* Our creator holds the registry lock for us, as our joiner will. */
	helper->tid = kb_gettid();
	helper->list = kb_robust_own();
	sem_post(&helper->done);
	for (;;) {
		u64 until = KB_FOREVER;
		u32 count;

		pthread_mutex_lock(&helper->lock);
		if (ret >= 0)
			woken(helper, ret);
		count = serve(helper, words, &until, blind);
		pthread_mutex_unlock(&helper->lock);
		if (!count)
			break;
		ret = kb_futex_wait_any(words, count, until, &blind);
	}
	kb_robust_end();
	return NULL;
}

static void await_helper(struct helper *helper)
{
	while (sem_wait(&helper->done))
		;
}

static int start_thread(struct helper *helper)
{
	pthread_attr_t attr;
	sigset_t all, old;
	int err;

	/* The program's signals are none of this thread's business. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	err = pthread_create(&helper->thread, &attr, help, helper);
	/* The program's thread-local variables may not fit in that. */
	if (err == EINVAL)
		err = pthread_create(&helper->thread, NULL, help, helper);
	pthread_attr_destroy(&attr);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	return -err;
}

static void free_helper(struct helper *helper)
{
	sem_destroy(&helper->done);
	pthread_mutex_destroy(&helper->lock);
	free(helper);
}

static int new_helper(struct kb_polled *first)
{
	struct helper *helper = calloc(1, sizeof(*helper));
	pthread_mutexattr_t attr;
	int err;

	if (!helper)
		return -ENOMEM;
	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setprotocol(&attr, PTHREAD_PRIO_INHERIT);
	if (pthread_mutex_init(&helper->lock, &attr))
		pthread_mutex_init(&helper->lock, NULL);
	pthread_mutexattr_destroy(&attr);
	sem_init(&helper->done, 0, 0);
	helper->urgency = INT32_MIN;
	if (kb_futex_can_wait_any())
		helper->room = KB_FUTEX_MAX_WORDS -
			       kb_watch_size(first->watch.group);
	kb_list_add(&helper->groups, &first->link);

	err = start_thread(helper);
	if (err) {
		free_helper(helper);
		return err;
	}
	await_helper(helper);
	kb_list_add(&helpers, &helper->link);
	first->helper = helper;
	return 0;
}

/* The helper is sure to be asleep on this group's gate, or to come round. */
static void rouse(struct kb_polled *polled)
{
	kb_gate_force(root_gate(polled), KB_FUTEX_PRIVATE);
	kb_gate_force(root_gate(polled), KB_FUTEX_SHARED);
}

static int find_helper(struct kb_polled *polled)
{
	u32 size = kb_watch_size(polled->watch.group);
	struct kb_polled *served;
	struct helper *helper;

	kb_list_for_each(helper, helpers, link)
		if (helper->room >= size)
			break;
	if (!helper)
		return new_helper(polled);

	helper->room -= size;
	polled->helper = helper;
	pthread_mutex_lock(&helper->lock);
	served = (struct kb_polled *)helper->groups;
	kb_list_add(&helper->groups, &polled->link);
	pthread_mutex_unlock(&helper->lock);
	rouse(served);
	return 0;
}

int kb_pollers_open(struct kbarrier_member *me)
{
	int fd = kb_errno(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
	struct kb_polled *polled;
	int err = -ENOMEM;

	if (fd < 0 || me->group->futex.polled)
		return fd;
	polled = calloc(1, sizeof(*polled));
	if (polled) {
		kb_watch_begin(&polled->watch, me->group);
		err = find_helper(polled);
	}
	if (err) {
		free(polled);
		close(fd);
		return err;
	}
	me->group->futex.polled = polled;
	return fd;
}

void kb_pollers_start(struct kbarrier_member *me)
{
	struct kb_polled *polled = me->group->futex.polled;
	struct helper *helper = polled->helper;

	if (helper->urgency < kb_urgency()) {
		helper->urgency = kb_urgency();
		kb_lend_urgency(helper->tid);
	}
	kb_life_share(me, helper->list);
	pthread_mutex_lock(&helper->lock);
	kb_list_add(&polled->members, &me->futex.link);
	refresh(me, false);
	pthread_mutex_unlock(&helper->lock);
}

void kb_pollers_reset(struct kbarrier_member *me)
{
	struct helper *helper = me->group->futex.polled->helper;

	pthread_mutex_lock(&helper->lock);
	refresh(me, me->pending && !me->error);
	pthread_mutex_unlock(&helper->lock);
}

void kb_pollers_stop(struct kbarrier_member *me)
{
	struct kb_polled *polled = me->group->futex.polled;
	struct helper *helper = polled->helper;
	bool last;

	kb_robust_remove(&me->futex.words[1]);
	pthread_mutex_lock(&helper->lock);
	kb_list_remove(&me->futex.link);
	polled->ending = !polled->members;
	last = helper->groups == &polled->link && !polled->link.next;
	pthread_mutex_unlock(&helper->lock);
	if (!polled->ending)
		return;

	rouse(polled);
	await_helper(helper);
	me->group->futex.polled = NULL;
	free(polled);
	if (!last) {
		helper->room += kb_watch_size(me->group);
		return;
	}
	pthread_join(helper->thread, NULL);
	kb_list_remove(&helper->link);
	free_helper(helper);
}

void kb_pollers_disown(struct kbarrier *group)
{
	struct helper *helper;

	/* Their memory stays, since a fork handler cannot count on free(). */
	kb_list_mend(&helpers);
	kb_list_for_each(helper, helpers, link)
		helper->room = 0;
	group->futex.polled = NULL;
}
