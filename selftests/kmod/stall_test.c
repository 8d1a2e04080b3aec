// SPDX-License-Identifier: GPL-2.0
/*
 * A death whose exit stalls, so that the dying task can do nothing for the
 * survivors or about its own memory.
 *
 * The victim holds the last descriptor of a pipe's reading end. Closing that
 * takes the pipe's lock, which a splice from a silent socket keeps meanwhile.
 */
#include <poll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "harness.h"

/* Priorities under SCHED_FIFO, all above that of the kernel's usual threads. */
#define HOG 60
#define VICTIM 70
#define SURVIVOR 80
/* How often all hogs meet between the death and their verdict. */
#define MEETINGS 10

static struct group group;
static int ends[2], sockets[2];
static pthread_t splicer;
static pid_t splicer_tid;

static void *keep_pipe_locked(void *arg)
{
	POKE(splicer_tid, gettid());
	CHECK_EQ(1, splice(sockets[0], NULL, ends[1], NULL, 1, 0));
	return NULL;
}

/* Returns a process that has joined rank 1, and that calls @prepare first. */
static pid_t spawn_victim(void (*prepare)(void))
{
	pid_t victim;

	group = group_new(2, 0);
	CHECK_EQ(0, pipe(ends));
	victim = kbt_fork();
	if (!victim) {
		prepare();
		CHECK_EQ(1, raw_join(&group, 1));
		kbt_linger();
	}
	CHECK_EQ(0, close(ends[0]));
	AWAIT(group_describe(group.fd).joined && kbt_task_state(victim) == 'S');

	CHECK_EQ(0, socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
	splicer = kbt_thread(keep_pipe_locked, NULL);
	AWAIT(PEEK(splicer_tid) && kbt_task_state(splicer_tid) == 'S');
	return victim;
}

/* Checks that the victim's exit has stalled, and lets it go on. */
static void release_victim(pid_t victim)
{
	AWAIT(kbt_task_state(victim) == 'D');
	CHECK_EQ(0, waitpid(victim, NULL, WNOHANG));
	CHECK_EQ(1, write(sockets[1], "", 1));
	kbt_thread_join(splicer);
	CHECK_EQ(victim, waitpid(victim, NULL, 0));
}

static int memory;

static void map_memory(void)
{
	CHECK(mmap(NULL, 1, PROT_WRITE, MAP_SHARED, memory, 0) != MAP_FAILED);
}

/* A memfd cannot be sealed against writing while it is mapped. */
TEST(survivors_hear_and_the_memory_goes)
{
	struct sleeper sleeper = { &group, 0, ROOT_GATE };
	pid_t victim;

	memory = memfd_create("victim", MFD_ALLOW_SEALING);
	victim = spawn_victim(map_memory);
	sleeper_start(&sleeper);
	CHECK_EQ(-1, fcntl(memory, F_ADD_SEALS, F_SEAL_WRITE));
	CHECK_EQ(0, kill(victim, SIGKILL));
	CHECK_EQ(0, sleeper_result(&sleeper));
	AWAIT(!fcntl(memory, F_ADD_SEALS, F_SEAL_WRITE));
	release_victim(victim);
}

static void set_priority(int priority)
{
	struct sched_param param = { .sched_priority = priority };

	CHECK_EQ(0, sched_setscheduler(0, SCHED_FIFO, &param));
}

static void outrank_hogs(void)
{
	set_priority(VICTIM);
}

static unsigned int cpus, arrivals, heard;
static pid_t doomed;

static void meet(unsigned int meeting)
{
	BUMP(arrivals);
	while (PEEK(arrivals) < meeting * cpus)
		continue;
}

/*
 * A hog never leaves its CPU to an ordinary task, and runs only while nothing
 * more urgent can. So once all have met a few times, that has all been done.
 */
static void *hog(void *arg)
{
	unsigned int cpu = (uintptr_t)arg;

	kbt_pin(cpu);
	meet(1);
	set_priority(HOG);
	meet(2);
	if (!cpu)
		CHECK_EQ(0, kill(doomed, SIGKILL));
	while (!PEEK(group.head->header.alert))
		continue;
	for (unsigned int i = 0; i < MEETINGS; i++) {
		kbt_burn(KBT_MS);
		meet(3 + i);
	}
	CHECK(PEEK(heard));
	meet(3 + MEETINGS);
	return NULL;
}

static void sleep_for_news(void)
{
	CHECK_EQ(0, raw_sleep(&group, 0, ROOT_GATE, KBARRIER_FOREVER));
}

static void poll_for_news(void)
{
	struct pollfd news = { raw_poll_fd(&group, 0), POLLIN };

	CHECK_EQ(1, poll(&news, 1, -1));
}

static pid_t survivor_tid;

static void *survive(void *polls)
{
	CHECK_EQ(0, raw_join(&group, 0));
	set_priority(SURVIVOR);
	POKE(survivor_tid, gettid());
	(polls ? poll_for_news : sleep_for_news)();
	BUMP(heard);
	return NULL;
}

static void hear_among_hogs(bool polls)
{
	pthread_t survivor, hogs[CPU_SETSIZE];

	doomed = spawn_victim(outrank_hogs);
	survivor = kbt_thread(survive, (void *)polls);
	AWAIT(PEEK(survivor_tid) && kbt_task_state(survivor_tid) == 'S');
	cpus = kbt_cpus();
	for (uintptr_t cpu = 0; cpu < cpus; cpu++)
		hogs[cpu] = kbt_thread(hog, (void *)cpu);
	for (unsigned int cpu = 0; cpu < cpus; cpu++)
		kbt_thread_join(hogs[cpu]);
	kbt_thread_join(survivor);
	release_victim(doomed);
}

/* These take every CPU away from ordinary tasks. */
OPTIONAL(guest);

TEST_F(guest, a_real_time_sleeper_hears_while_lesser_ones_are_busy)
{
	hear_among_hogs(false);
}

TEST_F(guest, so_does_a_real_time_poller)
{
	hear_among_hogs(true);
}

MAIN_WITH(guest, in_guest())
