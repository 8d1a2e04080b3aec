// SPDX-License-Identifier: MIT
/* The slow halves of signalling and awaiting; flag.h has the protocol. */
#include "flag.h"
#include "backend.h"
#include "cpus.h"
#include "deputy.h"

/* A shorter wait does not look for dead members. */
#define PATROL_AFTER (10 * KB_MSEC)

/**
 * struct waiter - a wait that has outlasted its first burst of spinning
 * @me: who waits
 * @flag: for what
 * @target: the value that ends the wait
 * @channel: to sleep on
 * @deputy: it owes that channel's sleepers a wake
 * @deadline: when to give up
 */
struct waiter {
	struct kbarrier_member *me;
	struct kbarrier_flag *flag;
	u32 target;
	u32 channel;
	bool deputy;
	u64 deadline;
};

/* Clear SLEEPERS. Returns whether the caller must now wake the gate. */
static bool gate_clear(u32 *gate)
{
	u32 old = kb_load(gate);

	/* Whoever clears it before us does the waking. */
	while ((old & KBARRIER_GATE_SLEEPERS) &&
	       !kb_cas(gate, &old,
		       old - KBARRIER_GATE_SLEEPERS + KBARRIER_GATE_TICK))
		;
	return kb_gate_is_watched(old);
}

void kb_gate_open(struct kbarrier *group, u32 *gate)
{
	if (gate_clear(gate))
		group->backend->wake(group, gate, 0);
}

void kb_flag_wake(struct kbarrier_member *me, struct kbarrier_flag *flag)
{
	/* A member that slept itself is only passing a late signal on. */
	if (me->slept != me->episode &&
	    (kb_load(&flag->gate) & KBARRIER_GATE_SLEEPERS)) {
		me->slept = me->episode;
		kb_store(&me->slot->late, kb_load(&me->slot->late) + 1);
	}
	if (gate_clear(&flag->gate))
		me->group->backend->wake(me->group, &flag->gate,
					 kb_deputies(me, flag));
}

static bool has_news(const struct kbarrier_member *me)
{
	return kb_load(&me->head->header.alert) != me->alert;
}

static inline bool spin(const struct kbarrier_member *me,
			const struct kbarrier_flag *flag, u32 target)
{
	bool duel = me->duel;

	for (int i = 0; i < KB_SPIN_BURST; i++) {
		kb_relax();
		if (duel)
			kb_prefetch_write(flag);
		if (kb_flag_reached(flag, target))
			return true;
	}
	return false;
}

static int doze(struct waiter *w)
{
	struct kbarrier_member *me = w->me;
	u32 *gate = &w->flag->gate, expected;

	if (w->deputy)
		kb_deputy_resign(me, w->channel);
	/* Ordered by kb_gate_arm(), for an alert that must find the gate. */
	kb_store(&me->slot->gate, kb_offset(me->group, gate));
	expected = kb_gate_arm(gate);
	if (kb_flag_reached(w->flag, w->target) || has_news(me))
		return 0;

	w->deputy = false;
	me->slept = me->episode;
	return me->group->backend->sleep(me, gate, expected, w->channel,
					 w->deadline);
}

/* Spin for a burst, yield or sleep, as the policy says. */
static int pass_time(struct waiter *w, struct kb_wait *wait)
{
	enum kb_outlook outlook = kb_cpu_outlook(w->me);
	int err = 0;

	if (outlook == KB_CROWDED && w->channel &&
	    (w->deputy || (kb_load(&w->flag->gate) & KBARRIER_GATE_SLEEPERS)))
		outlook = KB_DEPUTY;

	switch (kb_wait_next(wait, outlook)) {
	case KB_SPIN:
		if (outlook == KB_DEPUTY && !w->deputy) {
			kb_deputy_begin(w->me, w->channel);
			w->deputy = true;
		}
		if (spin(w->me, w->flag, w->target))
			return 0;
		break;
	case KB_YIELDED:
		return 0;
	case KB_SLEEP:
		err = doze(w);
		break;
	}
	wait->now = kb_now();
	return err;
}

/* Tell observers since when this member has been waiting. */
static void publish_wait(struct kbarrier_member *me, u64 start)
{
	if (kb_load(&me->slot->since_episode) == (u32)me->episode)
		return;
	kb_store(&me->slot->since, start);
	kb_store(&me->slot->since_episode, me->episode);
}

static kb_noinline int wait_long(struct kbarrier_member *me,
				 struct kbarrier_flag *flag, u32 target,
				 u64 deadline)
{
	struct waiter w = {
		.me = me,
		.flag = flag,
		.target = target,
		.channel = kb_channel(me, flag),
		.deadline = deadline,
	};
	struct kb_wait wait;
	int ret;

	kb_wait_begin(&wait, &me->policy, kb_cpu_notes(me));
	wait.rivals = kb_load(&me->cpu->residents);
	if (me->group->backend->hand_off && !me->relays &&
	    kb_cpu_is_tracked(me)) {
		wait.hand_off = kb_cpu_hand_off;
		wait.arg = me;
	}
	publish_wait(me, wait.start);
	do {
		bool expired = wait.now >= deadline;

		if (expired || wait.now - wait.start > PATROL_AFTER)
			kb_patrol(me->group, wait.now);
		if (has_news(me))
			ret = KB_ALERT;
		else
			ret = expired ? -ETIMEDOUT : pass_time(&w, &wait);
	} while (!ret && !kb_flag_reached(flag, target));

	if (w.deputy)
		kb_deputy_end(me, w.channel);
	if (!ret)
		kb_wait_end(&wait);
	return ret;
}

int kb_flag_wait(struct kbarrier_member *me, struct kbarrier_flag *flag,
		 u32 target, u64 deadline)
{
	/* Most waits on a CPU of one's own end before a clock could be read. */
	if (deadline != KB_AT_ONCE && kb_policy_spins(&me->policy) &&
	    !kb_cpu_is_shared(me) && spin(me, flag, target)) {
		kb_policy_quick(&me->policy);
		return 0;
	}
	return wait_long(me, flag, target, deadline);
}
