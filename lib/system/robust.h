/* SPDX-License-Identifier: MIT */
/*
 * Robust futexes. When a thread ends or execs, and before its process gives up
 * its memory, the kernel follows a list of entries. If the word that lies a
 * fixed distance before an entry holds the thread's id, it is marked, and one
 * of those who sleep on it is woken.
 *
 * The caller serializes all of these but kb_robust_swap_bell().
 */
#ifndef KB_ROBUST_H
#define KB_ROBUST_H

#include "list.h"

/* In a word: without the first, nobody is woken. The kernel sets the second. */
#define KB_ROBUST_WAKE (1U << 31)
#define KB_ROBUST_DIED (1U << 30)

struct kb_robust_list;

/**
 * struct kb_robust - a word's place in a list; it starts as zeros
 * @link: in the order that the kernel follows
 * @list: or NULL
 * @entry: what the kernel reads: the address of the next
 */
struct kb_robust {
	struct kb_link link;
	struct kb_robust_list *list;
	void *entry;
};

/* The caller's list, and the main thread's. NULL where there can be none. */
struct kb_robust_list *kb_robust_own(void);
struct kb_robust_list *kb_robust_main(void);
u32 kb_robust_tid(const struct kb_robust_list *list);

/*
 * Whether @list has room for @count more words, none before @word, whose
 * entries would all lie in the private page at @private.
 */
bool kb_robust_fits(const struct kb_robust_list *list, u32 count,
		    const u32 *word, const void *private);
void kb_robust_add(struct kb_robust *robust, struct kb_robust_list *list,
		   u32 *word);
/* Does nothing if it is in no list. */
void kb_robust_remove(struct kb_robust *robust);

/* Before a thread ends, once its list is empty. */
void kb_robust_end(void);
/* In a forked child, which must then leave its parent's entries alone. */
void kb_robust_forked(void);

/*
 * If the caller ends before it next uses a robust mutex, the kernel will wake
 * one who sleeps on @bell, provided that it is 0. Returns the previous bell.
 */
u32 *kb_robust_swap_bell(u32 *bell);

#endif /* KB_ROBUST_H */
