// SPDX-License-Identifier: GPL-2.0
/* Forks, and barriers that processes share. */
#include <dlfcn.h>
#include <sys/mman.h>

#include "team.h"

#define EPISODES 500
#define FORKS 20

static pthread_barrier_t private;

static void *meet_often(void *arg)
{
	for (int i = 0; i < EPISODES; i++)
		meet(&private);
	return NULL;
}

TEST_F(policy, child_uses_an_inherited_barrier)
{
	pid_t child;

	make(&private, 3);
	run_team(3, meet_often);
	child = kbt_fork();
	run_team(3, meet_often);
	CHECK_EQ(2 * 3 * EPISODES, inside(&private)->in);
	CHECK_EQ(0, pthread_barrier_destroy(&private));
	if (!child)
		_exit(0);
	kbt_reap(child);
}

TEST_F(policy, child_remakes_a_barrier_that_was_in_use)
{
	pthread_t thread;
	pid_t child;

	make(&private, 2);
	thread = kbt_thread(meet_once, &private);
	AWAIT(PEEK(inside(&private)->gate) & 1);
	child = kbt_fork();
	if (!child) {
		make(&private, 1);
		CHECK_EQ(1, meet(&private));
		_exit(pthread_barrier_destroy(&private));
	}
	kbt_reap(child);
	EXPECT_EQ(1, PEEK(inside(&private)->in));
	EXPECT_EQ(1, meet(&private));
	kbt_thread_join(thread);
}

/* Makes, passes and destroys a barrier, as a fork handler. */
static void use_a_barrier(void)
{
	pthread_barrier_t barrier;

	make(&barrier, 1);
	CHECK_EQ(1, meet(&barrier));
	CHECK_EQ(0, pthread_barrier_destroy(&barrier));
}

static void meet_private(void)
{
	meet(&private);
}

TEST_F(policy, fork_handlers_use_barriers)
{
	pthread_t thread;
	pid_t child;

	make(&private, 2);
	thread = kbt_thread(meet_often, NULL);
	CHECK_EQ(0, pthread_atfork(meet_private, meet_private, use_a_barrier));
	CHECK_EQ(0, pthread_atfork(use_a_barrier, use_a_barrier, NULL));
	for (int i = 0; i < FORKS; i++) {
		child = kbt_fork();
		if (!child)
			_exit(0);
		kbt_reap(child);
	}
	for (int i = 2 * FORKS; i < EPISODES; i++)
		meet(&private);
	kbt_thread_join(thread);
}

struct library {
	typeof(pthread_barrier_init) *init;
	typeof(pthread_barrier_wait) *wait;
	typeof(pthread_barrier_destroy) *destroy;
};

static struct library library(bool plain)
{
	struct library ours = { pthread_barrier_init, pthread_barrier_wait,
				pthread_barrier_destroy };
	struct library libc = { dlsym(RTLD_NEXT, "pthread_barrier_init"),
				dlsym(RTLD_NEXT, "pthread_barrier_wait"),
				dlsym(RTLD_NEXT, "pthread_barrier_destroy") };

	CHECK(libc.wait && libc.wait != ours.wait);
	return plain ? libc : ours;
}

struct page {
	pthread_barrier_t barrier;
	unsigned int reached[2], serials;
};

static struct page *map(int fd)
{
	struct page *page = mmap(NULL, sizeof(*page), PROT_READ | PROT_WRITE,
				 MAP_SHARED, fd, 0);

	CHECK(page != MAP_FAILED);
	return page;
}

static void take_part(struct library with, struct page *page, int me)
{
	for (unsigned int episode = 1; episode <= EPISODES; episode++) {
		POKE(page->reached[me], episode);
		if (with.wait(&page->barrier))
			BUMP(page->serials);
		CHECK(PEEK(page->reached[!me]) >= episode);
	}
}

static void share(bool plain_maker, bool plain_peer)
{
	struct library maker = library(plain_maker);
	int fd = memfd_create("barrier", 0);
	pthread_barrierattr_t attr;
	struct page *page;
	pid_t child;

	CHECK_EQ(0, ftruncate(fd, sizeof(*page)));
	page = map(fd);
	/* What was there before must not pass for the drop-in's mark. */
	memset(&page->barrier, 0xff, sizeof(page->barrier));
	pthread_barrierattr_init(&attr);
	pthread_barrierattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	CHECK_EQ(0, maker.init(&page->barrier, &attr, 2));

	child = kbt_fork();
	if (!child) {
		struct page *elsewhere = map(fd);

		munmap(page, sizeof(*page));
		take_part(library(plain_peer), elsewhere, 1);
		_exit(0);
	}
	take_part(maker, page, 0);
	kbt_reap(child);
	CHECK_EQ(EPISODES, page->serials);
	CHECK_EQ(0, pthread_barrier_destroy(&page->barrier));
}

TEST(shared_at_different_addresses)
{
	share(false, false);
}

TEST(shared_with_a_plain_peer)
{
	share(false, true);
}

TEST(shared_and_made_by_a_plain_peer)
{
	share(true, false);
}

static pthread_barrier_t shared;
static unsigned int tickets, serials;

static void *meet_while_tickets_last(void *arg)
{
	while (BUMP(tickets) <= 20 * EPISODES)
		if (meet(&shared))
			BUMP(serials);
	return NULL;
}

/* They come while others leave, which musl counts down where our mark goes. */
TEST(shared_among_surplus_threads)
{
	pthread_barrierattr_t attr;

	pthread_barrierattr_init(&attr);
	pthread_barrierattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	ASSERT_EQ(0, pthread_barrier_init(&shared, &attr, 2));
	run_team(6, meet_while_tickets_last);
	EXPECT_EQ(10 * EPISODES, serials);
	EXPECT_EQ(0, pthread_barrier_destroy(&shared));
}

TEST(private_attribute_is_ours)
{
	pthread_barrierattr_t attr;

	pthread_barrierattr_init(&attr);
	ASSERT_EQ(0, pthread_barrier_init(&private, &attr, 2));
	EXPECT_TRUE(inside(&private)->kind & KB_CORE_MARK);
}

TEST_HARNESS_MAIN
