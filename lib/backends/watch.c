// SPDX-License-Identifier: MIT
/*
 * Long sleeps, which a death ends without anybody waking to look for one.
 *
 * A watcher sleeps on its gate and on life words together. One call takes the
 * words of SECTION ranks, so a watcher first takes a post, the lowest free, and
 * watches that post's section. With more posts than sections, several watch
 * each, and one that is stopped does no harm. Those who find no post are
 * spares. A watcher that goes gives its post to a spare, or else has the others
 * review their plans.
 *
 * The kernel wakes one watcher of a word, and that one may be dying too. So all
 * sleep on the bell, and each has the kernel ring it at its own death. The last
 * of the dying then wakes a survivor, who looks at every member.
 *
 * Where that is not enough, the holder of post 0 also looks periodically: if a
 * section has no watcher, a member must be probed, or futex_waitv() is missing.
 * The others look seldom, in case that one is stopped.
 *
 * selftests/proof/watch.pml checks this.
 */
#include "futex.h"
#include "system/robust.h"

/* The words of a plan, before the life words; the bell comes after them. */
enum {
	GATE,
	NEWS,
	FIRST_LIFE_WORD,
};

#define SECTION ((KB_FUTEX_MAX_WORDS - FIRST_LIFE_WORD - 1) / KB_LIFE_WORDS)

/* How often post 0 looks for marked words, and for members to probe. */
#define LOOK_EVERY (8 * KB_MSEC)
#define RANKS_PER_LOOK 512
#define PROBE_EVERY (20 * KB_MSEC)
#define GLANCE_MIN (50 * KB_MSEC)
#define GLANCE_MAX KB_SEC
/* Other posts look after their number of these. */
#define BACKUP (250 * KB_MSEC)
#define GLANCE_BACKUP (8 * KB_SEC)
#define LAST_RESORT (8 * KB_SEC)

static u32 sections(const struct kbarrier *group)
{
	return kbarrier_div_up(group->shape.count, SECTION);
}

static u32 *post_word(const struct kb_watch *watch, u32 post)
{
	return &watch->group->head->control.posts[post / 32];
}

static u32 post_bit(u32 post)
{
	return 1U << post % 32;
}

static u32 lowest_free_post(const struct kb_watch *watch)
{
	for (u32 post = 0; post < KBARRIER_POSTS; post += 32) {
		u32 free = ~kb_load(post_word(watch, post));

		if (free)
			return post + __builtin_ctz(free);
	}
	return KBARRIER_POSTS;
}

static void give_up(struct kb_watch *watch, u32 post)
{
	struct kbarrier_control *control = &watch->group->head->control;

	if (post == KBARRIER_POSTS)
		return;
	kb_fetch_and(post_word(watch, post), ~post_bit(post));
	/* With one section there are no spares, and all watch everybody. */
	if (sections(watch->group) == 1 && watch->due == KB_FOREVER)
		return;
	/* These pair with kb_watch_plan(). */
	kb_fetch_add(&control->vacancies, 1);
	if (kb_futex_wake_one(&control->vacancies) ||
	    post >= sections(watch->group))
		return;
	kb_fetch_add(&control->reviews, 1);
	kb_futex_wake(&control->reviews, KB_FUTEX_SHARED, 0);
}

/* Take a post, or change to one that matters more. */
static void take_post(struct kb_watch *watch)
{
	u32 needed = sections(watch->group), old = watch->post, post;

	/* It may have been cleared with those of the dead. */
	if (old != KBARRIER_POSTS &&
	    !(kb_load(post_word(watch, old)) & post_bit(old)))
		kb_fetch_or(post_word(watch, old), post_bit(old));
	do {
		post = lowest_free_post(watch);
		if (post >= old || (old != KBARRIER_POSTS &&
				    post >= (old < needed ? 1 : needed)))
			return;
	} while (kb_fetch_or(post_word(watch, post), post_bit(post)) &
		 post_bit(post));
	watch->post = post;
	give_up(watch, old);
}

/* The dead keep their posts, so after a death all are taken anew. */
static void clear_posts(struct kb_watch *watch)
{
	for (u32 post = 0; post < KBARRIER_POSTS; post += 32)
		kb_exchange(post_word(watch, post), 0);
	kb_watch_review(watch->group);
}

/*
 * The bell is not heard by one that is stopped or about to sleep, and all who
 * watch a section may be stopped. For that, a look each time the wait doubles.
 */
static u64 last_resort(const struct kb_watch *watch, u64 now)
{
	if (sections(watch->group) == 1)
		return KB_FOREVER;
	return kb_max(now - watch->since,
		      watch->post ? 4 * LAST_RESORT : LAST_RESORT);
}

/* Whether some section has no watcher. */
static bool has_gaps(const struct kb_watch *watch)
{
	u32 needed = sections(watch->group);

	return needed > 1 && lowest_free_post(watch) < needed;
}

/* How long until the watcher should look again, or KB_FOREVER. */
static u64 period(const struct kb_watch *watch, enum kb_need need, u64 now)
{
	const struct kbarrier_head *head = watch->group->head;
	u32 post = watch->post;

	if (kb_load(&head->header.cause))
		return kb_load(&head->control.told) ? KB_FOREVER : LOOK_EVERY;
	if (post == KBARRIER_POSTS && !watch->blind)
		return last_resort(watch, now);
	if (watch->blind || (post <= 1 && has_gaps(watch)))
		/* One process loses members only to the raw exit call. */
		return post || kb_load(&head->control.alone) ?
			       kb_max(post, 1) * BACKUP :
			       LOOK_EVERY * (1 + watch->group->shape.count /
							 RANKS_PER_LOOK);
	if (need == KB_NEED_PROBES)
		return post ? post * BACKUP : PROBE_EVERY;
	if (need == KB_NEED_GLANCES)
		return post ? post * GLANCE_BACKUP :
			      kb_min(kb_max(now - watch->since, GLANCE_MIN),
				     GLANCE_MAX);
	return last_resort(watch, now);
}

static u32 add_section(struct kb_watch *watch, struct kb_futex_word *words)
{
	const struct kbarrier *group = watch->group;
	u32 rank = watch->post % sections(group) * SECTION, count = 0;
	u32 end = kb_min(rank + SECTION, group->shape.count);

	/* Those of free ranks too, so that a newcomer need wake nobody. */
	for (; rank < end; rank++) {
		for (u32 index = 0; index < KB_LIFE_WORDS; index++) {
			u32 *word = kb_life_word(group, rank, index);
			u32 value;

			if (!word)
				continue;
			/* An acquire, so that the look comes after it. */
			value = kb_load_acquire(word);
			watch->roused |= value & KB_ROBUST_DIED;
			words[count++] = kb_futex_word(word, KB_FUTEX_SHARED,
						       value);
		}
	}
	return count;
}

void kb_watch_begin(struct kb_watch *watch, struct kbarrier *group)
{
	*watch = (struct kb_watch){
		.group = group,
		.since = kb_now(),
		.due = KB_FOREVER,
		.post = KBARRIER_POSTS,
	};
}

u32 kb_watch_size(const struct kbarrier *group)
{
	return FIRST_LIFE_WORD + 1 +
	       KB_LIFE_WORDS * kb_min(group->shape.count, SECTION);
}

u32 kb_watch_plan(struct kb_watch *watch, u32 *gate, u32 expected,
		  struct kb_futex_word *words, u64 *until)
{
	struct kbarrier *group = watch->group;
	struct kbarrier_control *control = &group->head->control;
	u32 deaths = kb_load(&group->head->header.deaths);
	u32 count = FIRST_LIFE_WORD, reviews, vacancies;
	enum kb_need need = KB_NEED_NOTHING;
	u64 now = kb_now(), after;

	if (kb_load(&control->posts_deaths) != deaths &&
	    kb_exchange(&control->posts_deaths, deaths) != deaths)
		clear_posts(watch);

	/* Whatever is read below, a change to it then changes one of these. */
	reviews = kb_load_in_order(&control->reviews);
	vacancies = kb_load_in_order(&control->vacancies);
	take_post(watch);
	words[GATE] = kb_futex_word(gate, kb_futex_scope(group), expected);
	if (watch->post == KBARRIER_POSTS) {
		words[NEWS] = kb_futex_word(&control->vacancies,
					    KB_FUTEX_SHARED, vacancies);
	} else {
		words[NEWS] = kb_futex_word(&control->reviews, KB_FUTEX_SHARED,
					    reviews);
		count += watch->blind ? 0 : add_section(watch, &words[count]);
	}
	words[count++] = kb_futex_word(&control->bell, KB_FUTEX_SHARED,
				       kb_load(&control->bell));

	/* In a large group, most need not touch the other sections' pages. */
	if (!watch->post || sections(group) == 1 || watch->roused ||
	    now >= watch->due)
		need = kb_liveness_look(group, now);
	watch->roused = false;
	after = period(watch, need, now);
	watch->due = after == KB_FOREVER ? after : now + after;
	*until = kb_min(*until, watch->due);
	return count;
}

void kb_watch_woken(struct kb_watch *watch, u32 index, u32 count)
{
	if (index == GATE)
		watch->since = kb_now();
	/* The kernel woke nobody else, so this must not wait for a plan. */
	if (index == count - 1)
		clear_posts(watch);
	if (index >= NEWS)
		take_post(watch);
	watch->roused |= index >= FIRST_LIFE_WORD;
}

void kb_watch_end(struct kb_watch *watch)
{
	if (watch->roused)
		kb_liveness_look(watch->group, kb_now());
	give_up(watch, watch->post);
}

int kb_watch_sleep(struct kbarrier_member *me, u32 *gate, u32 expected,
		   u64 deadline)
{
	struct kb_futex_word *words = me->futex.plan;
	u32 *bell = kb_robust_swap_bell(&me->head->control.bell);
	struct kb_watch watch;
	int ret;

	kb_watch_begin(&watch, me->group);
	do {
		u64 until = deadline;
		u32 count = kb_watch_plan(&watch, gate, expected, words,
					  &until);

		ret = kb_futex_wait_any(words, count, until, &watch.blind);
		if (ret > 0)
			kb_watch_woken(&watch, ret, count);
	} while (kb_sleep_result(ret) >= 0 && kb_load(gate) == expected &&
		 kb_load(&me->head->header.alert) == me->alert &&
		 kb_now() < deadline);
	kb_watch_end(&watch);
	kb_robust_swap_bell(bell);
	return ret < 0 ? kb_sleep_result(ret) : 0;
}
