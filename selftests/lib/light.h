/* SPDX-License-Identifier: GPL-2.0 */
/* Calls on a light barrier that must succeed. */
#ifndef SELFTESTS_LIGHT_H
#define SELFTESTS_LIGHT_H

#include "../common/matrix.h"

static inline void light_init(struct kbarrier_light *barrier,
			      unsigned int count, unsigned int wait,
			      void (*completion)(struct kbarrier_light *barrier,
						 void *arg),
			      void *arg)
{
	struct kbarrier_light_attr attr = KBARRIER_LIGHT_ATTR_INIT;

	attr.wait = wait;
	attr.completion = completion;
	attr.completion_arg = arg;
	CHECK_EQ(0, kbarrier_light_init(barrier, count, &attr));
}

/* Returns 1 to the serial thread. */
static inline int light_pass(struct kbarrier_light *barrier)
{
	int ret = kbarrier_light_wait(barrier);

	if (ret != 0 && ret != KBARRIER_SERIAL)
		FAIL("the wait gave %d", ret);
	return ret;
}

static inline struct kbarrier_light_token light_arrive(
	struct kbarrier_light *barrier, unsigned int count)
{
	struct kbarrier_light_token token;

	CHECK_EQ(0, kbarrier_light_arrive(barrier, count, &token));
	return token;
}

/* A wait with a deadline in the past. */
static inline int light_try(struct kbarrier_light *barrier,
			    struct kbarrier_light_token *token)
{
	return kbarrier_light_await(barrier, token, &(struct timespec){});
}

/* A completion function that adds one to the plain number at @arg. */
static inline void light_count(struct kbarrier_light *barrier, void *arg)
{
	++*(unsigned int *)arg;
}

#endif /* SELFTESTS_LIGHT_H */
