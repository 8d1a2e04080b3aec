// SPDX-License-Identifier: MIT
/*
 * A thread has one list, and the C library keeps its robust mutexes there. It
 * adds them at the front, and to remove one it reads only that one and those
 * before it. So ours hang behind a last entry, the anchor. The C library never
 * looks past that, and any thread can change what follows it.
 */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "robust.h"
#include "thread.h"

/* The kernel follows 2048 entries. The rest are for the program's mutexes. */
#define MAX_ENTRIES 2000
/* The distance from a word to its entry, as C libraries have it. */
#define MIN_REACH 12
#define MAX_REACH 64

/* The kernel's struct robust_list_head. Bit 0 of a pointer is a flag. */
struct head {
	void *first;
	long offset;
	char *pending;
};

/**
 * struct kb_robust_list - our part of a thread's list
 * @before: holds the anchor's word, and a pointer that the C library writes
 * @anchor: an entry
 * @head: the C library's
 * @tid: the thread's id
 * @length: of @entries
 * @entries: of struct kb_robust
 * @link: in @lists
 */
struct kb_robust_list {
	u32 before[MAX_REACH / sizeof(u32)];
	void *anchor;
	struct head *head;
	u32 tid;
	u32 length;
	struct kb_link *entries;
	struct kb_link link;
};

/* Static, since a fork handler cannot count on the allocator. */
static struct kb_robust_list main_list;
/* The others. Those of vanished threads stay, and are no leak to a checker. */
static struct kb_link *lists;
static __thread struct kb_robust_list *own;

static struct head *registered_head(void)
{
	struct head *head = NULL;
	size_t size;

	return syscall(SYS_get_robust_list, 0, &head, &size) ? NULL : head;
}

/* musl registers a thread's list when that first takes such a mutex. */
static void use_a_robust_mutex(void)
{
	pthread_mutexattr_t attr;
	pthread_mutex_t mutex;

	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	if (!pthread_mutexattr_setrobust(&attr, PTHREAD_MUTEX_ROBUST) &&
	    !pthread_mutex_init(&mutex, &attr)) {
		pthread_mutex_lock(&mutex);
		pthread_mutex_unlock(&mutex);
		pthread_mutex_destroy(&mutex);
	}
	pthread_mutexattr_destroy(&attr);
}

static struct head *own_head(void)
{
	int saved = errno;
	struct head *head = registered_head();

	if (!head) {
		use_a_robust_mutex();
		head = registered_head();
	}
	errno = saved;
	if (!head || -head->offset < MIN_REACH || -head->offset > MAX_REACH)
		return NULL;
	return head;
}

/* The entry that points to @target, or else the last. */
static void **entry_before(struct head *head, const void *target)
{
	void **entry = &head->first, **next;

	while ((next = (void **)((uintptr_t)*entry & ~1UL)) != target &&
	       next != &head->first)
		entry = next;
	return entry;
}

static u32 *anchor_word(struct kb_robust_list *list)
{
	return (u32 *)((char *)&list->anchor + list->head->offset);
}

/* In one store, as the thread may be killed anywhere. It may be unaligned. */
static void point(void *entry, void *next)
{
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	memcpy(entry, &next, sizeof(next));
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
}

struct kb_robust_list *kb_robust_own(void)
{
	struct head *head = own ? NULL : own_head();
	struct kb_robust_list *list;
	pid_t tid;

	if (!head)
		return own;
	tid = kb_gettid();
	list = tid == getpid() ? &main_list : malloc(sizeof(*list));
	if (!list)
		return NULL;
	*list = (struct kb_robust_list){
		.anchor = head,
		.head = head,
		.tid = tid,
	};
	*anchor_word(list) = tid;
	if (list != &main_list)
		kb_list_add(&lists, &list->link);
	point(entry_before(head, NULL), &list->anchor);
	own = list;
	return own;
}

struct kb_robust_list *kb_robust_main(void)
{
	if (kb_gettid() == getpid())
		return kb_robust_own();
	if (!main_list.head ||
	    kb_load(anchor_word(&main_list)) != main_list.tid)
		return NULL;
	return &main_list;
}

u32 kb_robust_tid(const struct kb_robust_list *list)
{
	return list->tid;
}

static void *entry_of(struct kb_robust_list *list, struct kb_link *link)
{
	return link ? ((struct kb_robust *)link)->entry : list->head;
}

bool kb_robust_fits(const struct kb_robust_list *list, u32 count,
		    const u32 *word, const void *private)
{
	return list->length + count <= MAX_ENTRIES &&
	       (const char *)word - list->head->offset >= (const char *)private;
}

void kb_robust_add(struct kb_robust *robust, struct kb_robust_list *list,
		   u32 *word)
{
	char *entry = (char *)word - list->head->offset;

	robust->list = list;
	robust->entry = entry;
	point(entry, entry_of(list, list->entries));
	point(&list->anchor, entry);
	kb_list_add(&list->entries, &robust->link);
	list->length++;
}

void kb_robust_remove(struct kb_robust *robust)
{
	struct kb_robust_list *list = robust->list;
	struct kb_link **back = robust->link.back;

	if (!list)
		return;
	point(back == &list->entries ? &list->anchor :
				       ((struct kb_robust *)back)->entry,
	      entry_of(list, robust->link.next));
	kb_list_remove(&robust->link);
	list->length--;
	robust->list = NULL;
}

/* musl would take the anchor for a mutex, at thread exit and after fork(). */
static void cut_off(void)
{
	void **entry = own ? entry_before(own->head, &own->anchor) : NULL;

	if (entry && *entry == &own->anchor)
		point(entry, own->head);
	own = NULL;
}

void kb_robust_end(void)
{
	struct kb_robust_list *list = own;

	cut_off();
	if (list == &main_list) {
		list->head = NULL;
	} else if (list) {
		kb_list_remove(&list->link);
		free(list);
	}
}

void kb_robust_forked(void)
{
	cut_off();
	main_list.head = NULL;
	kb_list_mend(&lists);
}

u32 *kb_robust_swap_bell(u32 *bell)
{
	struct head *head = own ? own->head : own_head();
	char *old;

	if (!head)
		return NULL;
	old = head->pending;
	kb_store(&head->pending, bell ? (char *)bell - head->offset : NULL);
	return old ? (u32 *)(old + head->offset) : NULL;
}
