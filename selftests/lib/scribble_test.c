// SPDX-License-Identifier: GPL-2.0
/*
 * Garbage in the shared pages may stop progress, but the library must not
 * crash, overrun a deadline for ever, or hand out a rank that does not exist.
 */
#include "../common/matrix.h"
#include "group.h"
#include "lockstep.h"

#define MAX_COUNT 20

/* Noise mostly just breaks the group. Plausible values get further. */
static uint32_t garbage(uint64_t *random, uint32_t old)
{
	switch (kbt_below(random, 5)) {
	case 0:
		return kbt_below(random, 2 * MAX_COUNT);
	case 1:
		return old ^ 1U << kbt_below(random, 32);
	case 2:
		return old + kbt_below(random, 5) - 2;
	case 3:
		return ~kbt_below(random, 4);
	default:
		return kbt_random(random);
	}
}

static void scribble(const struct pages *pages, uint64_t *random)
{
	const uint32_t ends[] = { sizeof(*pages->head), pages->layout.cpus,
				  pages->layout.size };
	uint32_t *words = (uint32_t *)pages->head;
	uint32_t end = ends[kbt_below(random, ARRAY_SIZE(ends))] / 4;
	uint32_t gap = 1U << kbt_below(random, 9);
	uint32_t i = kbt_below(random, 4) ? sizeof(pages->head->header) / 4 : 0;

	for (i += kbt_below(random, gap); i < end;
	     i += 1 + kbt_below(random, gap))
		POKE(words[i], garbage(random, PEEK(words[i])));
}

static void ask_questions(struct kbarrier_member *me, int count)
{
	unsigned int ranks[MAX_COUNT];
	int missing = kbarrier_missing(me, ranks, count);
	union kbarrier_value value;
	int pid;

	CHECK(missing >= 0 && missing <= count);
	while (missing--)
		CHECK(ranks[missing] < (unsigned int)count);
	CHECK(kbarrier_culprit(me, &pid) < count);
	CHECK(kbarrier_rank(me) < count);
	kbarrier_result(me, &value);
}

static void act(struct lockstep *lockstep, bool may_join)
{
	unsigned int rank = kbt_below(&lockstep->random, lockstep->count);
	struct kbarrier_member *me = lockstep->members[rank];
	unsigned int choice = kbt_below(&lockstep->random, 64);

	if (!me) {
		if (may_join)
			kbarrier_join(lockstep->group, rank,
				      &lockstep->members[rank]);
		return;
	}
	ask_questions(me, lockstep->count);
	if (choice < 1)
		kbarrier_member_fd(me);
	else if (choice < 3)
		CHECK(wait_for(me, 20 * KBT_US) <= KBARRIER_SERIAL);
	else if (choice < 6)
		lockstep_leave(lockstep, rank);
	else if (choice < 16)
		kbarrier_arrive(me);
	else if (choice < 32)
		kbarrier_contribute(me, KBARRIER_SUM_F64,
				    (union kbarrier_value){ .f64 = rank });
	else
		CHECK(try_wait(me) <= KBARRIER_SERIAL);
}

static void scribble_on_a_group(const struct kbarrier_attr *attr,
				unsigned int round)
{
	/* That join has no deadline, and may wait for a completion to end. */
	bool may_join = !attr->flags || !attr->completion;
	uint64_t random = kbt_seed(round);
	struct kbarrier *group, *imported;
	struct lockstep lockstep;
	struct pages pages;

	kbt_context("(round %u)", round);
	group = new_group(2 + kbt_below(&random, MAX_COUNT - 1), attr);
	pages = map_pages(group);
	lockstep = lockstep_join(group, round % 2 ? 1 : -1);
	lockstep.random = kbt_random(&random);

	for (int i = 0; i < 200; i++) {
		if (i % 50 == 10)
			scribble(&pages, &random);
		act(&lockstep, may_join);
	}
	if (!kbarrier_import(kbarrier_group_fd(group), attr, &imported)) {
		kbarrier_abort(imported);
		kbarrier_close(imported);
	}
	CHECK_EQ(0, kbarrier_abort(group));
	unmap_pages(&pages);
	lockstep_finish(&lockstep);
}

static void scribble_on_groups(struct kbarrier_attr *attr, unsigned int rounds)
{
	bool completes = KBT_COMPLETING & KBT_ONLY(attr->algorithm);

	for (unsigned int round = 0; round < kbt_scaled(rounds); round++) {
		attr->wait = KBARRIER_WAIT_ADAPTIVE + round % 3;
		attr->completion = completes && round % 5 == 1 ?
					   empty_completion :
					   NULL;
		scribble_on_a_group(attr, round);
	}
}

MATRIX(fixed, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(fixed, groups)
{
	scribble_on_groups(&self->attr, 60);
}

MATRIX(dynamic, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(dynamic, groups)
{
	self->attr.flags = KBARRIER_DYNAMIC;
	scribble_on_groups(&self->attr, 100);
	self->attr.flags |= KBARRIER_SURVIVE;
	scribble_on_groups(&self->attr, 200);
}

TEST_HARNESS_MAIN
