// SPDX-License-Identifier: MIT
/* policy.c chooses each move; gate.h and deputy.h have the protocols. */
#include <sched.h>

#include "loop.h"
#include "deputy.h"
#include "gate.h"

static enum kb_outlook outlook_of(struct kb_waiter *w)
{
	if (!kb_cpu_is_shared(w->cpu))
		return w->ops->judge ? w->ops->judge(w) : KB_ELSEWHERE;
	if (w->relayed || !kb_cpu_all_arrived(w->cpu))
		return KB_HERE;
	if (w->deputy || (w->channel && kb_gate_has_sleepers(w->gate) &&
			  kb_wait_is_ordinary(w->wait)))
		return KB_DEPUTY;
	return KB_SHARED;
}

static int sleep_on_gate(struct kb_waiter *w)
{
	u64 until = w->wait->start + KB_DEPUTY_TRUST;
	u32 expected;

	if (w->deputy)
		kb_deputy_resign(w->deputies, w->channel);
	expected = kb_gate_arm(w->gate);
	if (w->ops->is_over(w))
		return 0;
	w->deputy = false;
	if (w->channel && kb_cpu_is_shared(w->cpu) && w->wait->now < until &&
	    kb_wait_is_ordinary(w->wait))
		return w->ops->sleep(w, expected, w->channel,
				     kb_min(until, w->deadline));
	return w->ops->sleep(w, expected, 0, w->deadline);
}

/* Spin for a burst, yield or sleep, as the policy says. */
static int move(struct kb_waiter *w)
{
	enum kb_outlook outlook = outlook_of(w);
	int err = 0;

	switch (kb_wait_next(w->wait, outlook)) {
	case KB_SPIN:
		if (outlook == KB_DEPUTY && !w->deputy) {
			kb_deputy_begin(w->deputies, w->channel);
			w->deputy = true;
		}
		if (kb_spin(w->ops->is_over, w, w->claim))
			return 0;
		break;
	case KB_YIELD:
		/* Here, as every return after a task switch is mispredicted. */
		sched_yield();
		kb_wait_yielded(w->wait, outlook);
		return 0;
	case KB_HANDED_OFF:
		return 0;
	case KB_SLEEP:
		err = sleep_on_gate(w);
		break;
	}
	w->wait->now = kb_now();
	return err;
}

int kb_wait_loop(struct kb_waiter *w)
{
	int err = 0;

	w->wait->rivals = kb_cpu_is_shared(w->cpu) ?
				  kb_load(&w->cpu->expected) :
				  1;
	if (w->wait->rivals > KB_TOO_MANY)
		w->channel = 0;
	while (!err && !w->ops->is_over(w)) {
		w->ops->tick(w);
		if (w->wait->now < w->deadline)
			err = move(w);
		else if (!w->ops->is_over(w))
			err = -ETIMEDOUT;
	}

	if (w->deputy) {
		kb_deputy_resign(w->deputies, w->channel);
		w->ops->wake(w, ~(1U << w->channel));
	}
	if (!err)
		kb_wait_end(w->wait);
	return err;
}
