/* SPDX-License-Identifier: MIT */
/*
 * A list that survives fork(). Each change takes effect by one store, so a
 * child finds it whole even if another thread was changing it.
 */
#ifndef KB_LIST_H
#define KB_LIST_H

#include "atomic.h"
#include "base.h"

/* A list is a pointer to its first link. */
struct kb_link {
	struct kb_link *next;
	struct kb_link **back;
};

static inline void *kb_list_item(struct kb_link *link, size_t offset)
{
	return link ? (char *)link - offset : NULL;
}

#define kb_list_next(item, link, field) \
	((item) = kb_list_item(link, offsetof(typeof(*(item)), field)))

#define kb_list_for_each(item, list, field)           \
	for (kb_list_next(item, list, field); (item); \
	     kb_list_next(item, (item)->field.next, field))

static inline void kb_list_add(struct kb_link **list, struct kb_link *link)
{
	link->next = *list;
	link->back = list;
	if (link->next)
		link->next->back = &link->next;
	/* Pairs with the copying of memory by fork(). */
	kb_store_release(list, link);
}

static inline void kb_list_remove(struct kb_link *link)
{
	kb_store(link->back, link->next);
	if (link->next)
		link->next->back = link->back;
}

/* A forked child must call this before it removes anything. */
static inline void kb_list_mend(struct kb_link **list)
{
	for (; *list; list = &(*list)->next)
		(*list)->back = list;
}

#endif /* KB_LIST_H */
