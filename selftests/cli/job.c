// SPDX-License-Identifier: GPL-2.0
/*
 * usage: job stuck|slow|dynamic|completing COUNT EPISODES [NAME]
 *
 * A job to look at until it is killed. Its three threads take the first, the
 * middle and the last rank, and pass EPISODES. Then the middle one never comes
 * again, or in a slow job, comes only once the others are asleep. A member
 * whose wait fails says why.
 */
#include <kbarrier.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#define THREADS 3

static struct kbarrier *group;
static pthread_barrier_t joined;
static int count, episodes;
static const char *mode;

static void *member(void *arg)
{
	int index = *(const int *)arg, ret;
	struct kbarrier_member *me;

	/* The middle one's name is out to break tables, JSON and terminals. */
	prctl(PR_SET_NAME, index == 1 ? "a) R \"\033[\n\xff" : "worker");
	if (kbarrier_join(group, index * (count - 1) / 2, &me))
		abort();
	pthread_barrier_wait(&joined);

	for (int i = 0; index != 1 || i < episodes || !strcmp(mode, "slow");
	     i++) {
		if (index == 1 && i >= episodes)
			usleep(20000);
		ret = kbarrier_wait(me);
		if (ret < 0) {
			fprintf(stderr, "job: %s\n", strerror(-ret));
			break;
		}
	}
	for (;;)
		pause();
}

static void complete(struct kbarrier_member *me, void *arg)
{
}

int main(int argc, char **argv)
{
	static int indices[THREADS] = { 0, 1, 2 };
	struct kbarrier_attr attr = { .wait = KBARRIER_WAIT_SLEEP };
	pthread_t thread;
	int err;

	if (argc < 4)
		return 2;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	mode = argv[1];
	count = atoi(argv[2]);
	episodes = atoi(argv[3]);
	if (!strcmp(mode, "dynamic"))
		attr.flags = KBARRIER_DYNAMIC;
	if (!strcmp(mode, "completing"))
		attr.completion = complete;

	err = argv[4] ? kbarrier_open(argv[4], count, &attr, &group) :
			kbarrier_create(count, &attr, &group);
	if (err) {
		fprintf(stderr, "job: %s\n", strerror(-err));
		return 1;
	}
	pthread_barrier_init(&joined, NULL, THREADS);
	for (int i = 1; i < THREADS; i++)
		if (pthread_create(&thread, NULL, member, &indices[i]))
			abort();
	member(&indices[0]);
}
