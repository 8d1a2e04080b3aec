// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "party.h"

static const char *kind;
static void (*completion)(void);
static struct kbarrier_attr attr = KBARRIER_ATTR_INIT;

/* Only one of these is made. */
static struct kbarrier *group;
static struct kbarrier_light *light;
static pthread_barrier_t *posix;

static bool is(const char *name)
{
	return !strcmp(kind, name);
}

static void complete_group(struct kbarrier_member *me, void *arg)
{
	completion();
}

static void complete_light(struct kbarrier_light *barrier, void *arg)
{
	completion();
}

static void make_group(int count)
{
	for (int i = KBARRIER_COUNTER; i <= KBARRIER_RING; i++)
		if (is(kbarrier_algorithm_name(i)))
			attr.algorithm = i;
	if (is("dynamic"))
		attr.flags = KBARRIER_DYNAMIC;
	if (is("survive"))
		attr.flags = KBARRIER_DYNAMIC | KBARRIER_SURVIVE;
	CHECK(attr.algorithm || attr.flags || is("process") || is("handles"));
	attr.completion = completion ? complete_group : NULL;
	CHECK_EQ(0, kbarrier_create(count, &attr, &group));
}

void barrier_make(const char *name, int count, void (*function)(void))
{
	struct kbarrier_light_attr light_attr = {
		.completion = function ? complete_light : NULL,
	};

	kind = name;
	completion = function;
	if (is("light")) {
		light = malloc(sizeof(*light));
		CHECK_EQ(0, kbarrier_light_init(light, count, &light_attr));
	} else if (is("pthread")) {
		posix = malloc(sizeof(*posix));
		CHECK_EQ(0, pthread_barrier_init(posix, NULL, count));
	} else {
		make_group(count);
	}
}

void barrier_destroy(void)
{
	if (light)
		CHECK_EQ(0, kbarrier_light_destroy(light));
	if (posix)
		CHECK_EQ(0, pthread_barrier_destroy(posix));
	free(light);
	free(posix);
	kbarrier_close(group);
}

void party_join(struct party *party)
{
	party->group = group;
	if (is("handles"))
		CHECK_EQ(0, kbarrier_import(kbarrier_group_fd(group), &attr,
					    &party->group));
	if (is("process"))
		CHECK_EQ(0,
			 kbarrier_join_process(group, party->rank, &party->me));
	else if (group)
		CHECK_EQ(0,
			 kbarrier_join(party->group, party->rank, &party->me));
}

int party_wait(struct party *party)
{
	if (posix)
		return pthread_barrier_wait(posix) ==
		       PTHREAD_BARRIER_SERIAL_THREAD;
	return light ? kbarrier_light_wait(light) : kbarrier_wait(party->me);
}

void party_arrive(struct party *party)
{
	CHECK_EQ(0, light ? kbarrier_light_arrive(light, 1, &party->token) :
			    kbarrier_arrive(party->me));
}

void party_finish(struct party *party)
{
	int ret;

	if (light)
		ret = kbarrier_light_await(light, &party->token, NULL);
	else
		while ((ret = kbarrier_test(party->me)) == -EAGAIN)
			sched_yield();
	CHECK(ret >= 0);
}

void party_abort(struct party *party)
{
	CHECK_EQ(0, light ? kbarrier_light_abort(light) :
			    kbarrier_abort(party->group));
}

void party_leave(struct party *party)
{
	if (light)
		CHECK(kbarrier_light_drop(light) >= 0);
	kbarrier_leave(party->me);
}
