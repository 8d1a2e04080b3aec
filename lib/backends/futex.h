/* SPDX-License-Identifier: MIT */
/* The parts of the futex back end. liveness.c tells how they fit together. */
#ifndef KB_FUTEX_H
#define KB_FUTEX_H

#include "backends.h"
#include "system/futex.h"
#include "wait/gate.h"

static inline enum kb_futex_scope kb_futex_scope(const struct kbarrier *group)
{
	return kb_load(&group->head->control.alone) ? KB_FUTEX_PRIVATE :
						      KB_FUTEX_SHARED;
}

/* Wake the gate even if it is clear: whoever cleared it may have died. */
static inline void kb_gate_force(u32 *gate, enum kb_futex_scope scope)
{
	kb_gate_clear(gate);
	kb_futex_wake(gate, scope, 0);
}

/* life.c. The calls on a member need the registry lock. */
#define KB_LIFE_WORDS 2

/* How many CPU entries give a group's file the words of all its ranks. */
u32 kb_life_cpus(const struct kbarrier_shape *shape);
/* Make the words that the file has no room for, if there is memory. */
void kb_life_spill(struct kbarrier *group);
void kb_life_unspill(struct kbarrier *group);
/* Word @index of @rank, or NULL if this process does not have it. */
u32 *kb_life_word(const struct kbarrier *group, u32 rank, u32 index);
/* Before the claim of @rank. Returns 0, -ENOMEM or -EOPNOTSUPP. */
int kb_life_prepare(struct kbarrier_member *me, u32 rank);
/* After the claim. */
void kb_life_begin(struct kbarrier_member *me);
/* Give the second word to the thread that has @list. */
void kb_life_share(struct kbarrier_member *me, struct kb_robust_list *list);
void kb_life_end(struct kbarrier_member *me);
/* In a forked child, for a member of the parent. */
void kb_life_disown(struct kbarrier_member *me);

/* ticket.c. The first two need the registry lock. */
int kb_ticket_draw(struct kbarrier *group);
void kb_ticket_unlock(struct kbarrier *group);
bool kb_ticket_has_lock(u32 ticket);
/* @fd is the group's. */
bool kb_ticket_lock_is_gone(int fd, u32 ticket);

/* liveness.c: what a look at the members says of the next one. */
enum kb_need {
	KB_NEED_NOTHING, /* any death will wake a watcher */
	KB_NEED_GLANCES, /* a member that must be probed may join unseen */
	KB_NEED_PROBES,	 /* one has joined */
};

enum kb_need kb_liveness_look(struct kbarrier *group, u64 now);
void kb_liveness_check(struct kbarrier *group, u64 now);

/* rank.c */
int kb_futex_join(struct kbarrier_member *me, u32 rank);

/* watch.c */
/**
 * struct kb_watch - a long sleep on a gate, which a death ends too
 * @group: the group
 * @since: when it began, or its gate was last woken
 * @due: when its last plan was to look again, or KB_FOREVER
 * @post: the one that it holds, or KBARRIER_POSTS
 * @roused: it has been woken in a way that calls for a look
 * @blind: futex_waitv() is not to be had
 */
struct kb_watch {
	struct kbarrier *group;
	u64 since;
	u64 due;
	u32 post;
	bool roused;
	bool blind;
};

void kb_watch_begin(struct kb_watch *watch, struct kbarrier *group);
/* The most words that a plan has. */
u32 kb_watch_size(const struct kbarrier *group);
/* Returns how many @words to sleep on, the gate first, and lowers *@until. */
u32 kb_watch_plan(struct kb_watch *watch, u32 *gate, u32 expected,
		  struct kb_futex_word *words, u64 *until);
/* The last of those @count words that was woken is number @index. */
void kb_watch_woken(struct kb_watch *watch, u32 index, u32 count);
void kb_watch_end(struct kb_watch *watch);
/* All of that, for a member. As the back end's sleep(), on any channel. */
int kb_watch_sleep(struct kbarrier_member *me, u32 *gate, u32 expected,
		   u64 deadline);

/* pollers.c */
int kb_pollers_open(struct kbarrier_member *me);
void kb_pollers_start(struct kbarrier_member *me);
void kb_pollers_reset(struct kbarrier_member *me);
void kb_pollers_stop(struct kbarrier_member *me);
/* In a forked child, which has none of the helpers. */
void kb_pollers_disown(struct kbarrier *group);

/* Make every watcher plan again. */
static inline void kb_watch_review(struct kbarrier *group)
{
	struct kbarrier_control *control = &group->head->control;

	/* These pair with kb_watch_plan(). */
	kb_fetch_add(&control->reviews, 1);
	kb_fetch_add(&control->vacancies, 1);
	kb_futex_wake(&control->reviews, KB_FUTEX_SHARED, 0);
	kb_futex_wake(&control->vacancies, KB_FUTEX_SHARED, 0);
}

/* Members that must be probed may be in the group from now on. */
static inline void kb_expect_probes(struct kbarrier *group)
{
	u32 *closed = &group->head->control.closed;

	if (kb_load(closed) && kb_exchange(closed, 0))
		kb_watch_review(group);
}

#endif /* KB_FUTEX_H */
