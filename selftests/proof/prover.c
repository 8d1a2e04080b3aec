// SPDX-License-Identifier: GPL-2.0
/*
 * The plans are run once, passing along with each signal the set of events that
 * are known to have happened: each rank's entry, and the election. An await
 * blocks until its one signal is sent, so every schedule gives the same sets.
 *
 * One episode stands for all. A flag only rises and has one signaller, so an
 * await that finds a later episode there learns no less than it should.
 */
#include <stdlib.h>
#include <string.h>

#include "../common/check.h"
#include "prover.h"

#define RELEASE offsetof(struct kbarrier_head, root.flag)

/* A bit for each rank's entry; the bit after those is the election. */
struct events {
	struct events *older;
	u64 bits[];
};

struct flag {
	const struct events *carries; /* NULL until signalled */
	u16 from, to;
	u16 awaits;
};

struct rank {
	struct events *knows;
	bool sent; /* a flag points to @knows, which must not change */
	u32 next;
};

struct run {
	const struct subject *subject;
	u32 count, words, elections;
	struct events *newest;
	struct flag *flags;
	struct rank *ranks;
};

void plan_subject(struct subject *subject)
{
	CHECK(kbarrier_shape_valid(&subject->shape));
	kbarrier_layout_init(&subject->layout, &subject->shape);
	for (u32 rank = 0; rank < subject->shape.count; rank++)
		kb_plan_build(&subject->ranks[rank].plan,
			      kb_algorithm_of(&subject->shape), &subject->shape,
			      &subject->layout, rank);
}

static void *zeroed(size_t size)
{
	void *p = calloc(1, size);

	CHECK(p);
	return p;
}

static struct flag *flag_of(const struct run *run, const struct kb_step *step)
{
	return &run->flags[step->offset / sizeof(struct kbarrier_flag)];
}

static u64 *learn(struct run *run, struct rank *rank)
{
	size_t size = run->words * sizeof(u64);

	if (!rank->knows || rank->sent) {
		struct events *copy = zeroed(sizeof(*copy) + size);

		if (rank->knows)
			memcpy(copy->bits, rank->knows->bits, size);
		copy->older = run->newest;
		run->newest = copy;
		rank->knows = copy;
		rank->sent = false;
	}
	return rank->knows->bits;
}

static void happen(struct run *run, struct rank *rank, u32 event)
{
	learn(run, rank)[event / 64] |= 1ULL << event % 64;
}

/* Whether @rank knows of every event below @end. */
static bool knows_all(const struct rank *rank, u32 end)
{
	for (u32 i = 0; i < end / 64; i++)
		if (~rank->knows->bits[i])
			return false;
	return !(end % 64) ||
	       !(~rank->knows->bits[end / 64] << (64 - end % 64));
}

/* Areas are disjoint and aligned, so no block is awaited by two ranks. */
static enum flaw check_places(const struct subject *subject, u32 rank)
{
	const struct kbarrier_shape *shape = &subject->shape;
	const struct kbarrier_layout *layout = &subject->layout;
	const struct kb_plan *plan = &subject->ranks[rank].plan;
	u32 start = kbarrier_area(shape, layout, rank);
	u32 end = kbarrier_area(shape, layout, rank + 1);
	u32 unit = shape->flags & KBARRIER_GROUP_NUMA ? shape->page_size :
							KBARRIER_BLOCK;

	if (plan->nr_steps > KB_MAX_STEPS)
		return TOO_MANY_STEPS;
	if (start < layout->areas || start > end || end > layout->size ||
	    start % unit || end % unit)
		return BAD_AREA;

	for (u32 i = 0; i < plan->nr_steps; i++) {
		const struct kb_step *step = &plan->steps[i];

		if (step->offset % sizeof(struct kbarrier_flag) ||
		    step->offset >= layout->size)
			return FOREIGN_FLAG;
		if (step->op == KB_AWAIT &&
		    (step->offset < start || step->offset >= end) &&
		    (shape->algorithm != KBARRIER_ALG_RING ||
		     step->offset != RELEASE))
			return FOREIGN_FLAG;
	}
	return NO_FLAW;
}

static bool completes(const struct run *run)
{
	return kb_algorithm_of(&run->subject->shape)->completes;
}

/* Take one step. DEADLOCK says that it has to wait. */
static enum flaw take(struct run *run, u32 me, const struct kb_step *step)
{
	struct flag *flag = flag_of(run, step);
	struct rank *rank = &run->ranks[me];
	u64 *bits;

	switch (step->op) {
	case KB_SIGNAL:
		if (flag->carries)
			return TWO_SIGNALS;
		*flag = (struct flag){ rank->knows, me, step->peer, 0 };
		rank->sent = true;
		return NO_FLAW;
	case KB_AWAIT:
		if (!flag->carries)
			return DEADLOCK;
		if (flag->from != step->peer ||
		    (flag->to != me && flag->to != KB_EVERYONE))
			return WRONG_PEER;
		flag->awaits++;
		bits = learn(run, rank);
		for (u32 i = 0; i < run->words; i++)
			bits[i] |= flag->carries->bits[i];
		return NO_FLAW;
	default:
		if (completes(run) && !knows_all(rank, run->count))
			return EARLY_ELECTION;
		run->elections++;
		happen(run, rank, run->count);
		return NO_FLAW;
	}
}

/* Sweep the ranks, upwards and downwards in turn, until none can move. */
static enum flaw take_all(struct run *run)
{
	bool moved = true, blocked = false;

	for (bool up = true; moved; up = !up) {
		moved = false;
		blocked = false;
		for (u32 i = 0; i < run->count; i++) {
			u32 me = up ? i : run->count - 1 - i;
			const struct kb_plan *plan =
				&run->subject->ranks[me].plan;
			u32 *next = &run->ranks[me].next;
			enum flaw flaw = NO_FLAW;

			while (!flaw && *next < plan->nr_steps) {
				flaw = take(run, me, &plan->steps[*next]);
				*next += !flaw;
				moved |= !flaw;
			}
			if (flaw && flaw != DEADLOCK)
				return flaw;
			blocked |= flaw == DEADLOCK;
		}
	}
	return blocked ? DEADLOCK : NO_FLAW;
}

static enum flaw check_exit(const struct run *run, u32 me)
{
	const struct kb_plan *plan = &run->subject->ranks[me].plan;

	if (!knows_all(&run->ranks[me], run->count))
		return EARLY_EXIT;
	if (run->elections != 1)
		return NOT_ONE_ELECTION;
	if (completes(run) && !knows_all(&run->ranks[me], run->count + 1))
		return LATE_ELECTION;

	for (u32 i = 0; i < plan->nr_steps; i++) {
		const struct kb_step *step = &plan->steps[i];
		u32 awaits = step->peer == KB_EVERYONE ? run->count - 1 : 1;

		if (step->op == KB_SIGNAL &&
		    flag_of(run, step)->awaits != awaits)
			return WRONG_PEER;
	}
	return NO_FLAW;
}

enum flaw prove(const struct subject *subject)
{
	u32 count = subject->shape.count;
	u32 nr_flags = subject->layout.size / sizeof(struct kbarrier_flag);
	struct run run = {
		.subject = subject,
		.count = count,
		.words = count / 64 + 1,
		.flags = zeroed(nr_flags * sizeof(struct flag)),
		.ranks = zeroed(count * sizeof(struct rank)),
	};
	enum flaw flaw = NO_FLAW;

	for (u32 rank = 0; !flaw && rank < count; rank++) {
		flaw = check_places(subject, rank);
		happen(&run, &run.ranks[rank], rank);
	}
	flaw = flaw ?: take_all(&run);
	for (u32 rank = 0; !flaw && rank < count; rank++)
		flaw = check_exit(&run, rank);

	while (run.newest) {
		struct events *older = run.newest->older;

		free(run.newest);
		run.newest = older;
	}
	free(run.ranks);
	free(run.flags);
	return flaw;
}
