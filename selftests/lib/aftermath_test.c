// SPDX-License-Identifier: GPL-2.0
/* States that a death or a departure leaves only at its very worst moment. */
#include <sched.h>
#include <signal.h>

#include "../common/matrix.h"
#include "group.h"
#include "named.h"

#define SURVIVING (KBARRIER_DYNAMIC | KBARRIER_SURVIVE)

static int64_t sum_of(struct kbarrier_member *me)
{
	union kbarrier_value sum;

	CHECK_EQ(0, kbarrier_result(me, &sum));
	return sum.i64;
}

MATRIX(after, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(after, the_breaker_dies_before_its_alert)
{
	struct kbarrier *group = new_group(2, &self->attr);
	struct kbarrier_member *me = join(group, 0);
	struct pages pages = map_pages(group);
	pid_t pid = idle_member(group, 1);

	pages.head->header.cause = KBARRIER_CAUSE_ABORTED;
	kbt_kill(pid);
	ASSERT_EQ(-ECANCELED, kbarrier_wait(me));
}

TEST_F(after, more_deaths_at_once_than_are_remembered)
{
	const int victims = 2 * KBARRIER_OBITUARIES;
	struct kbarrier_member *me;
	struct kbarrier *group;

	self->attr.flags = SURVIVING;
	group = new_group(victims + 1, &self->attr);
	me = join(group, victims);
	for (int rank = 0; rank < victims; rank++)
		die_in_a_thread(group, rank);

	for (int rank = 0; rank < victims; rank++) {
		ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
		ASSERT_EQ(rank < KBARRIER_OBITUARIES ? -ESRCH : rank,
			  kbarrier_culprit(me, NULL));
	}
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(me));
}

/* A notice of a death holds only the low bits of the ticket. */
TEST_F(after, a_rank_dies_twice_with_tickets_that_look_alike)
{
	struct kbarrier_member *me;
	struct kbarrier *group;
	struct pages pages;

	self->attr.flags = SURVIVING;
	group = new_group(2, &self->attr);
	pages = map_pages(group);
	me = join(group, 0);
	die_in_a_thread(group, 1);
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(me));

	pages.slots[1].state += 1U << 20 | KBARRIER_SLOT_DEAD;
	BUMP(pages.head->header.deaths);
	BUMP(pages.head->header.alert);
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_wait(me));
}

TEST_F(after, a_leaver_and_its_successor_both_contribute)
{
	struct kbarrier_member *me, *other;
	struct kbarrier *group;

	self->attr.flags = KBARRIER_DYNAMIC;
	group = new_group(2, &self->attr);
	me = join(group, 0);
	other = join(group, 1);
	ASSERT_EQ(0, give(other, 100));
	ASSERT_EQ(0, kbarrier_arrive(other));
	kbarrier_leave(other);

	other = join(group, 1);
	ASSERT_EQ(0, give(other, 10));
	ASSERT_EQ(0, kbarrier_arrive(other));
	ASSERT_EQ(0, give(me, 1));
	ASSERT_EQ(1, pass(me) + pass(other));
	ASSERT_EQ(111, sum_of(me));
	ASSERT_EQ(111, sum_of(other));
}

/* Its parent is waiting for it at the barrier, so it stays a zombie. */
TEST_F(after, a_member_that_changed_its_user_dies)
{
	struct kbarrier_member *me;
	struct kbarrier *group;

	if (geteuid())
		SKIP(return, "needs root");
	group = open_named(2, &self->attr);
	me = join(group, 0);
	if (!kbt_fork()) {
		CHECK_EQ(0, setuid(NOBODY));
		join(group, 1);
		_exit(0);
	}
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(me));
	kbarrier_leave(me);
	kbarrier_close(group);
}

TEST_HARNESS_MAIN
