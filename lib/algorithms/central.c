// SPDX-License-Identifier: MIT
/*
 * central: arrivals are counted in one line and awaited in another. The last
 * arriver resets the count and then sets the release flag, whose episode number
 * does the work of the classic reversing sense.
 */
#include "algorithm.h"
#include "state/flag.h"

static void central_arrive(struct kbarrier_member *me, bool stays)
{
	(void)stays;
	if (!kb_tally(&me->head->tally, me->count))
		return;
	kb_complete(me);
	kb_signal(me, &me->head->root.flag);
}

const struct kb_algorithm kb_central = {
	.arrive = central_arrive,
	.finish = kb_await_root,
	.split = true,
	.completes = true,
};
