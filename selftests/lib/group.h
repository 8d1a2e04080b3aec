/* SPDX-License-Identifier: GPL-2.0 */
/* Calls into the library that must succeed, and a view of a group's pages. */
#ifndef SELFTESTS_GROUP_H
#define SELFTESTS_GROUP_H

#include <stdbool.h>
#include <sys/types.h>

#include <kbarrier.h>
#include <linux/kbarrier_layout.h>

/* What an output pointer holds before a call that must leave it alone. */
#define POISON ((void *)0x5a5a5a5a)

struct kbarrier *new_group(unsigned int count,
			   const struct kbarrier_attr *attr);
struct kbarrier_info describe(struct kbarrier *group);
struct kbarrier_member *join(struct kbarrier *group, int rank);

/* A wait that must succeed. Returns 1 to the serial member. */
int pass(struct kbarrier_member *me);
/* A wait with a deadline @ns from now. */
int wait_for(struct kbarrier_member *me, uint64_t ns);
/* A wait with a deadline in the past: it goes as far as it can at once. */
int try_wait(struct kbarrier_member *me);
/* Repeats that until it gives something other than -ETIMEDOUT. */
int poll_wait(struct kbarrier_member *me);
/* Joins @group as @rank, passes one episode and leaves; for workers_start(). */
void pass_once(unsigned int rank, void *group);
/* Returns a child that has joined as @rank, and does nothing more. */
pid_t idle_member(struct kbarrier *group, int rank);
/* A thread joins as @rank and ends. What it leaves behind is freed. */
void die_in_a_thread(struct kbarrier *group, int rank);
/* Contributes @number to a sum. */
int give(struct kbarrier_member *me, int64_t number);
/* A completion function that does nothing. */
void empty_completion(struct kbarrier_member *me, void *arg);

/* Waits until just @count ranks are missing from the episode of @me. */
void await_missing(struct kbarrier_member *me, int count);
/* Whether poll() finds @fd readable now. */
bool readable(int fd);
void check_culprit(struct kbarrier_member *me, int rank, int pid);

/* @count, or as many members as can spin without waiting for a CPU. */
unsigned int affordable(unsigned int count, const struct kbarrier_attr *attr);

struct pages {
	struct kbarrier_head *head;
	struct kbarrier_slot *slots;
	struct kbarrier_layout layout;
};

struct pages map_pages(struct kbarrier *group);
void unmap_pages(struct pages *pages);
/* The library's own mapping. Unlike map_pages(), this exports nothing. */
struct pages view_pages(struct kbarrier *group);

/* Before anybody joins: makes it look as if @start episodes had passed. */
void start_at(struct kbarrier *group, uint32_t start);

#endif /* SELFTESTS_GROUP_H */
