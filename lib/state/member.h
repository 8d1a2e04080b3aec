/* SPDX-License-Identifier: MIT */
/* A member's private state. */
#ifndef KB_MEMBER_H
#define KB_MEMBER_H

#include <pthread.h>

#include "group.h"
#include "wait/policy.h"

/**
 * struct kbarrier_member - used by one thread, in cache lines of its own
 * @head: the group's mapping
 * @slot: its own, within that
 * @algorithm: the group's
 * @episode: the last one it arrived at. The shared pages hold the low half.
 * @target: the value of the root flag that ends @episode
 * @count: the group's
 * @error: what every wait now returns at once, or 0
 * @calm: a value of the header's alert that calls for nothing
 * @alert: the last value of it that was acted on
 * @pending: it has arrived at @episode and not finished
 * @serial: it is the serial member of @episode
 * @relays: while @pending, others cannot pass unless it carries on
 * @duel: it is the only waiter on a line that it will be the next to write
 * @cpu_id: the CPU of its last arrival
 * @cpu: the entry that counts it as a resident
 * @policy: what its earlier waits have taught
 * @group: NULL once it is an orphan
 * @rank: its rank
 * @state: its slot's state word, as joining made it
 * @slept: the last episode in which it slept, or was counted as late
 * @probe: the next rank whose scheduling state to look at
 * @operands: by parity: the last episode it contributed to, and the operation
 * @culprit: the rank that its last failure is due to, or -ESRCH
 * @culprit_pid: and that rank's process
 * @poll_fd: for event loops, or -1
 * @watcher: futex back end: the thread behind @poll_fd
 * @own: the algorithm's private state, freed with the member
 * @thread: the thread that joined, or 0 if it is disowned
 * @link: in the registry
 */
struct kbarrier_member {
	struct kbarrier_head *head;
	struct kbarrier_slot *slot;
	const struct kb_algorithm *algorithm;
	u64 episode;
	u32 target;
	u32 count;
	int error;
	u32 calm;
	u32 alert;
	bool pending;
	bool serial;
	bool relays;
	bool duel;
	int cpu_id;
	struct kbarrier_cpu *cpu;
	struct kb_policy policy;
	struct kbarrier *group;
	u32 rank;
	u32 state;
	u64 slept;
	u32 probe;
	struct {
		u64 episode;
		u32 op;
	} operands[2];
	int culprit;
	int culprit_pid;
	int poll_fd;
	struct kb_watcher *watcher;
	void *own;
	pthread_t thread;

	LIST_ENTRY(kbarrier_member) link;
};

void *kb_alloc_blocks(size_t size);
void kb_member_die(struct kbarrier_member *me);
void kb_member_disown(struct kbarrier_member *me);
void kb_member_orphan(struct kbarrier_member *me);

#endif /* KB_MEMBER_H */
