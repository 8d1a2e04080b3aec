/* SPDX-License-Identifier: GPL-2.0 */
/* A name for a test's group that no other run uses at the same time. */
#ifndef SELFTESTS_NAMED_H
#define SELFTESTS_NAMED_H

#include <stdbool.h>
#include <sys/types.h>

#include <kbarrier.h>

/* The user id of nobody. */
#define NOBODY 65534

/* The same in all of a test's processes. */
const char *own_name(void);
struct kbarrier *open_named(unsigned int count,
			    const struct kbarrier_attr *attr);
/* The error of an open that must fail. */
int open_error(unsigned int count, const struct kbarrier_attr *attr);
/* Whether two handles are on one group. This uses up their rank 0. */
void check_same(struct kbarrier *a, struct kbarrier *b, bool same);
/* Closes @group, and returns a child that holds it and is no member. */
pid_t start_helper(struct kbarrier *group);
/* Mounts an empty /dev/shm for this test alone, if it may. */
bool own_shm(const char *options);

#endif /* SELFTESTS_NAMED_H */
