// SPDX-License-Identifier: GPL-2.0
/* Processes that share nothing but a name meet in one group. */
#include "../common/matrix.h"
#include "workers.h"
#include "group.h"
#include "named.h"

MATRIX(names, KBT_DEFAULT, KBT_DEFAULT);

TEST_F(names, invalid)
{
	static const char *const bad[] = { NULL,   "",	    "a\nb",
					   "\x1b", "a\x7f", "caf\xc3\xa9" };
	char too_long[KBARRIER_MAX_NAME + 2] = "";
	struct kbarrier *group = POISON;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		EXPECT_EQ(-EINVAL,
			  kbarrier_open(bad[i], 2, &self->attr, &group));
	memset(too_long, 'a', KBARRIER_MAX_NAME + 1);
	EXPECT_EQ(-ENAMETOOLONG,
		  kbarrier_open(too_long, 2, &self->attr, &group));
	EXPECT_EQ(POISON, group);
}

TEST_F(names, are_text_and_not_paths)
{
	static const char *const formats[] = {
		"%s/a", "%s//a", "%s/./a", "%s_a",  "%s/A",  "../%s",
		"/%s",	" %s",	 "%s ",	   "%s%%n", "%-63s",
	};
	struct kbarrier *groups[ARRAY_SIZE(formats)];

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		char name[KBARRIER_MAX_NAME + 1];
		struct kbarrier *again;

		/* Two that were taken for one would differ in their count. */
		snprintf(name, sizeof(name), formats[i], own_name());
		ASSERT_EQ(0,
			  kbarrier_open(name, i + 1, &self->attr, &groups[i]));
		ASSERT_EQ(0, kbarrier_open(name, i + 1, &self->attr, &again));
		check_same(groups[i], again, true);
		kbarrier_close(again);
	}
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		kbarrier_close(groups[i]);
}

TEST_F(names, mismatches)
{
	struct kbarrier_attr attr = self->attr, other;
	struct kbarrier *group, *same;

	attr.algorithm = KBARRIER_COMBINING;
	attr.fanin = 3;
	group = open_named(4, &attr);

	EXPECT_EQ(-EEXIST, open_error(5, &attr));
	other = attr;
	other.algorithm = KBARRIER_TOURNAMENT;
	EXPECT_EQ(-EEXIST, open_error(4, &other));
	other = attr;
	other.fanin = 2;
	EXPECT_EQ(-EEXIST, open_error(4, &other));
	other = attr;
	other.completion = empty_completion;
	EXPECT_EQ(-EEXIST, open_error(4, &other));
	other = self->attr;
	other.flags = KBARRIER_DYNAMIC;
	EXPECT_EQ(-EEXIST, open_error(4, &other));

	/* What is left to the library matches, and policies may differ. */
	other = (struct kbarrier_attr){ .wait = KBARRIER_WAIT_SLEEP };
	same = open_named(4, &other);
	EXPECT_EQ(attr.backend, describe(same).backend);
	EXPECT_EQ(attr.algorithm, describe(same).algorithm);
	EXPECT_EQ(attr.fanin, describe(same).fanin);
	EXPECT_EQ(other.wait, describe(same).wait);
	check_same(group, same, true);
	kbarrier_close(same);
	kbarrier_close(group);
}

TEST_F(names, last_as_long_as_any_holder)
{
	struct kbarrier *first = open_named(2, &self->attr);
	struct kbarrier *second = open_named(2, &self->attr);
	struct kbarrier_member *me = join(second, 0);

	kbarrier_close(first);
	EXPECT_EQ(-EEXIST, open_error(3, &self->attr));
	kbarrier_close(second);
	EXPECT_EQ(-EEXIST, open_error(3, &self->attr));
	kbarrier_leave(me);
	kbarrier_close(open_named(3, &self->attr));
}

TEST_F(names, a_child_closes_only_its_own_handle)
{
	struct kbarrier *group = open_named(2, &self->attr);
	pid_t pid = kbt_fork();

	if (!pid) {
		kbarrier_close(group);
		_exit(0);
	}
	kbt_reap(pid);
	EXPECT_EQ(-EEXIST, open_error(3, &self->attr));
	kbarrier_close(group);
}

TEST_F(names, unlink)
{
	struct kbarrier *old = open_named(2, &self->attr);
	struct kbarrier *old_too = open_named(2, &self->attr);
	struct kbarrier *new;

	EXPECT_EQ(-ENOENT, kbarrier_unlink(new_group(2, &self->attr)));
	ASSERT_EQ(0, kbarrier_unlink(old));
	EXPECT_EQ(-ENOENT, kbarrier_unlink(old));
	new = open_named(3, &self->attr);
	check_same(old, old_too, true);

	/* The old group's holders cannot touch the new one's name. */
	EXPECT_EQ(-ENOENT, kbarrier_unlink(old_too));
	kbarrier_close(old);
	kbarrier_close(old_too);
	EXPECT_EQ(-EEXIST, open_error(2, &self->attr));
	kbarrier_close(new);
}

/* The holder is killed while it opens, joins, waits or closes. */
TEST_F(names, nothing_stale_after_a_kill)
{
	unsigned int *started = kbt_shared(sizeof(*started));
	uint64_t random = kbt_seed(0);

	for (unsigned int round = 1; round <= kbt_scaled(100); round++) {
		struct kbarrier_member *me;
		struct kbarrier *group;
		pid_t pid = kbt_fork();

		while (!pid) {
			group = open_named(2, &self->attr);
			me = join(group, 0);
			POKE(*started, round);
			try_wait(me);
			kbarrier_leave(me);
			kbarrier_close(group);
		}
		AWAIT(PEEK(*started) == round);
		kbt_sleep(kbt_below(&random, 300 * KBT_US));
		kbt_kill(pid);

		group = open_named(1 + round % 2, &self->attr);
		me = join(group, 0);
		ASSERT_EQ(round % 2 ? -ETIMEDOUT : 1, try_wait(me));
		kbarrier_leave(me);
		kbarrier_close(group);
	}
}

static const unsigned int kinds[] = { 0, KBARRIER_DYNAMIC,
				      KBARRIER_DYNAMIC | KBARRIER_SURVIVE };

/* Nobody waits, so nobody has noticed the deaths. One rank is never joined. */
static pid_t kill_a_job(const struct kbarrier_attr *attr)
{
	struct kbarrier *group = open_named(4, attr);
	pid_t members[3];

	for (int rank = 0; rank < 3; rank++)
		members[rank] = idle_member(group, rank);
	for (int rank = 0; rank < 3; rank++)
		kbt_kill(members[rank]);
	return start_helper(group);
}

TEST_F(names, a_dead_job_gives_way)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		struct kbarrier *group, *again;
		struct pages pages;
		pid_t helper;

		self->attr.flags = kinds[i];
		helper = kill_a_job(&self->attr);
		group = open_named(4, &self->attr);
		pages = map_pages(group);
		ASSERT_EQ(0U, pages.head->header.deaths);
		unmap_pages(&pages);
		again = open_named(4, &self->attr);
		check_same(group, again, true);
		kbarrier_close(group);
		kbarrier_close(again);
		kbt_kill(helper);
	}
}

TEST_F(names, a_dead_job_gives_way_to_any_kind)
{
	struct kbarrier_attr completing = self->attr, futex = self->attr;
	const struct kbarrier_attr *const pairs[][2] = {
		{ &self->attr, &completing },
		{ &completing, &self->attr },
		{ &self->attr, &futex },
		{ &futex, &self->attr },
	};

	completing.completion = empty_completion;
	futex.backend = KBARRIER_BACKEND_FUTEX;
	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		pid_t helper = kill_a_job(pairs[i][0]);
		struct kbarrier *group = open_named(1, pairs[i][1]);

		EXPECT_EQ(pairs[i][1]->backend, describe(group).backend);
		kbarrier_close(group);
		kbt_kill(helper);
	}
}

TEST_F(names, stay_with_one_survivor)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		struct kbarrier *group;
		pid_t survivor;

		self->attr.flags = kinds[i];
		group = open_named(2, &self->attr);
		survivor = idle_member(group, 1);
		kbt_kill(idle_member(group, 0));
		kbarrier_close(group);
		kbt_stop(survivor);
		EXPECT_EQ(-EEXIST, open_error(3, &self->attr));
		kbt_kill(survivor);
	}
}

TEST_F(names, stay_while_a_rank_is_free)
{
	struct kbarrier *group = open_named(2, &self->attr), *late;
	struct kbarrier_member *me = join(group, 0);

	ASSERT_EQ(-ETIMEDOUT, try_wait(me));
	kbarrier_leave(me);
	late = open_named(2, &self->attr);
	me = join(late, 1);
	ASSERT_LE(0, try_wait(me));
	kbarrier_leave(me);
	kbarrier_close(open_named(3, &self->attr));
	kbarrier_close(late);
	kbarrier_close(group);

	self->attr.flags = KBARRIER_DYNAMIC;
	group = open_named(1, &self->attr);
	kbarrier_leave(join(group, 0));
	EXPECT_EQ(-EEXIST, open_error(2, &self->attr));
	kbarrier_close(group);
}

TEST_F(names, are_private_to_a_user)
{
	struct kbarrier *ours, *theirs;

	if (geteuid())
		SKIP(return, "needs root");
	ours = open_named(2, &self->attr);
	ASSERT_EQ(0, seteuid(NOBODY));
	theirs = open_named(3, &self->attr);
	check_same(ours, theirs, false);
	EXPECT_EQ(-ENOENT, kbarrier_unlink(ours));
	kbarrier_close(theirs);

	ASSERT_EQ(0, seteuid(0));
	EXPECT_EQ(-EEXIST, open_error(3, &self->attr));
	kbarrier_close(ours);
}

#define RACERS 4

struct race {
	struct kbarrier_attr attrs[2];
	struct kbarrier *start;
};

/* All open the name at once. Two groups would leave both halves waiting. */
static void race_to_open(unsigned int rank, void *arg)
{
	struct race *race = arg;
	struct kbarrier_member *start = join(race->start, rank);

	for (unsigned int round = kbt_scaled(20); round--;) {
		struct kbarrier *group;

		pass(start);
		group = open_named(RACERS, &race->attrs[0]);
		pass_once(rank, group);
		kbarrier_close(group);
	}
	kbarrier_leave(start);
}

MATRIX(meeting, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(meeting, race_to_create)
{
	struct race race = { { self->attr }, new_group(RACERS, &self->attr) };

	workers_finish(workers_start(0, RACERS, true, race_to_open, &race));
}

MATRIX_ON(mixed, KBT_ONLY(KBARRIER_BACKEND_KERNEL), KBT_DEFAULT, KBT_DEFAULT);

static const struct kbarrier_attr on_futex = { .backend =
						       KBARRIER_BACKEND_FUTEX };

TEST_F(mixed, the_first_back_end_holds_the_name)
{
	for (int futex_first = 0; futex_first < 2; futex_first++) {
		struct kbarrier *group, *automatic;

		group = open_named(2, futex_first ? &on_futex : &self->attr);
		EXPECT_EQ(-EXDEV,
			  open_error(2, futex_first ? &self->attr : &on_futex));
		automatic = open_named(2, NULL);
		check_same(group, automatic, true);
		kbarrier_close(automatic);
		kbarrier_close(group);
	}
}

static void race_for_the_name(unsigned int rank, void *arg)
{
	struct race *race = arg;
	struct kbarrier_member *start = join(race->start, rank);

	for (unsigned int round = kbt_scaled(200); round--;) {
		union kbarrier_value winners;
		struct kbarrier *group = NULL;
		int ret;

		pass(start);
		ret = kbarrier_open(own_name(), 2, &race->attrs[rank], &group);
		CHECK(!ret || ret == -EXDEV);
		winners.i64 = !ret;
		CHECK_EQ(0,
			 kbarrier_contribute(start, KBARRIER_SUM_I64, winners));
		pass(start);
		CHECK_EQ(0, kbarrier_result(start, &winners));
		CHECK_EQ(1, winners.i64);
		kbarrier_close(group);
	}
	kbarrier_leave(start);
}

TEST_F(mixed, one_back_end_wins_a_race)
{
	struct race race = { { self->attr, on_futex },
			     new_group(2, &self->attr) };

	workers_finish(workers_start(0, 2, true, race_for_the_name, &race));
}

TEST_HARNESS_MAIN
