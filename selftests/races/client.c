// SPDX-License-Identifier: GPL-2.0
/*
 * usage: client STORY KIND [wrong]
 *
 * Each story is a correct program. With "wrong", one access is on the other
 * side of a call, which makes a race on "contested", whose address is printed.
 * Threads take turns by relaxed words, so a race is there in every run, and
 * nothing but the barrier orders them.
 */
#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "check.h"
#include "clock.h"
#include "party.h"
#include "task.h"

#define MAX_THREADS 5
#define ROUNDS 40
#define TICKETS 4000

static bool wrong;
static int threads, joined, turn, done;
static struct party parties[MAX_THREADS];
static volatile long contested, cells[MAX_THREADS], total;

static void pass(struct party *me)
{
	CHECK(party_wait(me) >= 0);
}

/* Writes in time for @call, or just too late. Then it is the other's turn. */
static void write_around(void (*call)(struct party *me), struct party *me)
{
	if (!wrong)
		contested = 1;
	call(me);
	if (wrong)
		contested = 1;
	BUMP(turn);
}

static long sum_of_cells(void)
{
	long sum = 0;

	for (int rank = 0; rank < threads; rank++)
		sum += cells[rank];
	return sum;
}

static void exchange(struct party *me)
{
	for (int round = 0; round < ROUNDS; round++) {
		cells[me->rank] = round;
		pass(me);
		CHECK_EQ(round * threads, sum_of_cells());
		pass(me);
	}
}

static void reduce(struct party *me)
{
	for (int round = 0; round < ROUNDS; round++) {
		union kbarrier_value value = { .i64 = round };

		cells[me->rank] = round;
		CHECK_EQ(0,
			 kbarrier_contribute(me->me, KBARRIER_SUM_I64, value));
		pass(me);
		CHECK_EQ(0, kbarrier_result(me->me, &value));
		CHECK_EQ(value.i64, sum_of_cells());
		pass(me);
	}
}

/*
 * Rank 0 arrives at the second episode before rank 1, which shares its CPU and
 * gets it only when that is idle, has woken from the first.
 */
static void overtake(struct party *me)
{
	kbt_pin(0);
	if (me->rank == 0) {
		usleep(20000);
		write_around(pass, me);
	} else {
		CHECK_EQ(0, pthread_setschedparam(pthread_self(), SCHED_IDLE,
						  &(struct sched_param){}));
		pass(me);
		AWAIT(PEEK(turn));
		CHECK_EQ(1, contested);
	}
	pass(me);
}

/* Only what comes before an arrival is published, not before its wait. */
static void split(struct party *me)
{
	if (me->rank == 0) {
		write_around(party_arrive, me);
		party_finish(me);
		BUMP(turn);
	} else {
		party_arrive(me);
		AWAIT(PEEK(turn) == 2);
		party_finish(me);
		CHECK_EQ(1, contested);
	}
}

/* The last arrival sees nothing until it has finished. */
static void peek(struct party *me)
{
	if (me->rank == 0) {
		contested = 1;
		party_arrive(me);
		BUMP(turn);
	} else {
		AWAIT(PEEK(turn));
		party_arrive(me);
		CHECK(!wrong || contested);
	}
	party_finish(me);
	CHECK_EQ(1, contested);
}

static void add_up(void)
{
	total = sum_of_cells() + contested;
}

static void complete(struct party *me)
{
	for (int round = 0; round < ROUNDS; round++) {
		cells[me->rank] = round;
		pass(me);
		CHECK_EQ(round * threads, total);
	}
}

/* The completion function sees what came before the arrivals, and no more. */
static void complete_split(struct party *me)
{
	if (me->rank == 0) {
		write_around(party_arrive, me);
	} else {
		AWAIT(PEEK(turn));
		party_arrive(me);
	}
	party_finish(me);
	CHECK_EQ(1, total);
}

/* Rank 1 has joined, and joins again after a completion that it missed. */
static void newcomer(struct party *me)
{
	if (me->rank == 0) {
		AWAIT(PEEK(turn) == 1);
		cells[0] = 7;
		pass(me);
		BUMP(turn);
	} else {
		party_leave(me);
		BUMP(turn);
		AWAIT(PEEK(turn) == 2);
		party_join(me);
		CHECK_EQ(7, total);
	}
}

/* Rank 0 ends its part by @call, and the next wait of rank 1 gives @outcome. */
static void outlive(struct party *me, void (*call)(struct party *me),
		    int outcome)
{
	if (me->rank == 0) {
		write_around(call, me);
	} else {
		AWAIT(PEEK(turn));
		CHECK_EQ(outcome, party_wait(me));
		CHECK_EQ(1, contested);
	}
}

static void leave(struct party *me)
{
	outlive(me, party_leave, KBARRIER_SERIAL);
}

static void desert(struct party *me)
{
	outlive(me, party_leave, -EPIPE);
}

static void cancel(struct party *me)
{
	outlive(me, party_abort, -ECANCELED);
}

static void die(struct party *me)
{
	if (me->rank == 0) {
		contested = 1;
		BUMP(done);
		pthread_exit(NULL);
	} else {
		CHECK_EQ(-EOWNERDEAD, party_wait(me));
		CHECK_EQ(1, contested);
	}
}

/* Rank 0 is gone from the third episode while rank 1 is in the first. */
static void leave_ahead(struct party *me)
{
	if (me->rank == 0) {
		pass(me);
		party_arrive(me);
		contested = 1;
		party_leave(me);
		BUMP(turn);
	} else {
		party_arrive(me);
		AWAIT(PEEK(turn));
		party_finish(me);
		CHECK(!wrong || contested);
		pass(me);
		pass(me);
		CHECK_EQ(1, contested);
	}
}

/* Rank 0 arrives, and a third thread finishes for it. */
static void *stand_in(void *member)
{
	party_finish(member);
	CHECK_EQ(1, contested);
	return NULL;
}

static void hand_over(struct party *me)
{
	if (me->rank == 0) {
		party_arrive(me);
		kbt_thread_join(kbt_thread(stand_in, me));
	} else {
		contested = 1;
		pass(me);
	}
}

/* Destroying waits for a token, and so for all that precedes its use. */
static void destroy(struct party *me)
{
	if (me->rank == 0) {
		party_arrive(me);
		write_around(party_finish, me);
	} else {
		pass(me);
		AWAIT(PEEK(turn));
		barrier_destroy();
		CHECK_EQ(1, contested);
	}
}

/* The memory is freed while the others may still be on their way out. */
static void free_at_once(struct party *me)
{
	cells[me->rank] = 1;
	if (party_wait(me) == KBARRIER_SERIAL)
		barrier_destroy();
	CHECK_EQ(threads, sum_of_cells());
}

/* More threads than the count: each reads what its chance partner wrote. */
static void surplus(struct party *me)
{
	static long notes[TICKETS + 1];
	static int drawn, note_of[TICKETS];
	int note;

	while ((note = BUMP(drawn)) <= TICKETS) {
		int ticket;

		notes[note] = note;
		party_arrive(me);
		ticket = me->token.end - 2 + me->token.index;
		POKE(note_of[ticket], note);
		party_finish(me);
		while (!(note = PEEK(note_of[ticket ^ 1])))
			sched_yield();
		CHECK_EQ(note, notes[note]);
	}
}

/* An episode orders nothing for another group. */
static void strangers(struct party *me)
{
	struct kbarrier_member *alone;
	struct kbarrier *group;

	CHECK_EQ(0, kbarrier_create(1, NULL, &group));
	CHECK_EQ(0, kbarrier_join(group, 0, &alone));
	pass(me);
	if (me->rank == 0)
		contested = 1;
	else
		AWAIT(PEEK(turn));
	CHECK_EQ(KBARRIER_SERIAL, kbarrier_wait(alone));
	BUMP(turn);
	CHECK(!wrong || contested);
	pass(me);
	CHECK_EQ(1, contested);
}

/* clang-format off */
#define STORY(name, ...) { #name, name, __VA_ARGS__ }
/* clang-format on */

static const struct story {
	const char *name;
	void (*tell)(struct party *me);
	int threads;
	int count;
	void (*completion)(void);
} stories[] = {
	STORY(exchange, 5, 5, NULL),
	STORY(reduce, 5, 5, NULL),
	STORY(overtake, 2, 2, NULL),
	STORY(split, 2, 2, NULL),
	STORY(peek, 2, 2, NULL),
	STORY(complete, 5, 5, add_up),
	STORY(complete_split, 2, 2, add_up),
	STORY(newcomer, 2, 2, add_up),
	STORY(leave, 2, 2, NULL),
	STORY(desert, 2, 2, NULL),
	STORY(cancel, 2, 2, NULL),
	STORY(die, 2, 2, NULL),
	STORY(leave_ahead, 2, 2, NULL),
	STORY(hand_over, 2, 2, NULL),
	STORY(destroy, 2, 2, NULL),
	STORY(free_at_once, 5, 5, NULL),
	STORY(surplus, 5, 2, NULL),
	STORY(strangers, 2, 2, NULL),
}, *story;

static void *take_part(void *party)
{
	party_join(party);
	BUMP(joined);
	AWAIT(PEEK(joined) == threads);
	story->tell(party);
	/* The end of a thread is a death, and takes the library's lock. */
	BUMP(done);
	AWAIT(PEEK(done) == threads);
	return NULL;
}

int main(int argc, char **argv)
{
	pthread_t thread[MAX_THREADS];

	CHECK(argc >= 3);
	for (size_t i = 0; i < sizeof(stories) / sizeof(*stories); i++)
		if (!strcmp(argv[1], stories[i].name))
			story = &stories[i];
	CHECK(story);
	wrong = argc > 3;
	dprintf(STDOUT_FILENO, "0x%012lx\n", (unsigned long)&contested);
	threads = story->threads;
	barrier_make(argv[2], story->count, story->completion);

	for (int rank = 0; rank < threads; rank++) {
		parties[rank].rank = rank;
		thread[rank] = kbt_thread(take_part, &parties[rank]);
	}
	for (int rank = 0; rank < threads; rank++)
		kbt_thread_join(thread[rank]);
	return 0;
}
