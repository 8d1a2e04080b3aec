// SPDX-License-Identifier: MIT
/*
 * combining: a tree of counters. The last arriver at a node climbs to its
 * parent, and the others wait at the node. Whoever completes the top sets the
 * root flag. The release then runs back down: each member releases the nodes
 * that it climbed through. Those who wait long watch the root flag instead, so
 * that a member that is not running holds nobody up.
 *
 * A member that may not stay to do that, because it only arrives or has a
 * deadline, marks those nodes as delegated, and whoever releases a node also
 * releases its delegated children. Such a member watches the root flag, so it
 * can be back and rewrite a mark before the mark is read. That is harmless: it
 * climbs through a node again only after everybody below has passed.
 *
 * A member's place among the leaves is its seat, chosen by the CPU it joins on,
 * so that the members of a node tend to share a cache.
 */
#include "algorithm.h"
#include "state/flag.h"
#include "system/topology.h"

#define MAX_LEVELS 12 /* fan-in 2, KBARRIER_COUNT_LIMIT leaves */

struct node {
	struct kbarrier_flag release;
	char pad[KBARRIER_BLOCK - sizeof(struct kbarrier_flag)];
	struct kbarrier_tally tally;
};

/**
 * struct level - one level of the tree, and the member's node in it
 * @node: that node
 * @index: its number within the level
 * @first: the area of the level's first node
 * @below: how many nodes, or seats, the level below has
 * @expected: how many of those @node gathers
 */
struct level {
	struct node *node;
	u32 index;
	u32 first;
	u32 below;
	u32 expected;
};

struct path {
	u32 nr_levels;
	u32 climbed;
	struct level levels[MAX_LEVELS];
};

static struct node *node_at(const struct kbarrier *group, u32 area)
{
	return kb_at(group, kbarrier_area(&group->shape, &group->layout, area));
}

static u32 take_seat(struct kbarrier_member *me)
{
	u32 seat = kb_topology_seat(me->count, me->rank);

	/* There is a seat for every rank, unless the pages are damaged. */
	for (u32 tries = 0; tries < me->count; tries++) {
		if (!kb_exchange(&me->group->slots[seat].seated, 1))
			break;
		seat = (seat + 1) % me->count;
	}
	return seat;
}

static void combining_join(struct kbarrier_member *me)
{
	u32 fanin = me->group->shape.fanin;
	u32 index = take_seat(me), below = me->count, first = 0;
	struct path *path = me->own;

	do {
		index /= fanin;
		path->levels[path->nr_levels++] = (struct level){
			.node = node_at(me->group, first + index),
			.index = index,
			.first = first,
			.below = below,
			.expected = kb_min(fanin, below - index * fanin),
		};
		below = kbarrier_div_up(below, fanin);
		first += below;
	} while (below > 1);

	/* In a NUMA group, the first touch puts the leaf on our node. */
	kb_fetch_or(&path->levels[0].node->release.value, 0);
}

static void release_node(struct kbarrier_member *me, u32 depth, u32 index);

/* Release the children of a node that nobody is waiting above to release. */
static void release_delegated(struct kbarrier_member *me, u32 depth, u32 index)
{
	const struct path *path = me->own;
	u32 fanin = me->group->shape.fanin;
	u32 end = kb_min((u64)(index + 1) * fanin, path->levels[depth].below);

	for (u32 child = index * fanin; depth && child < end; child++) {
		u32 area = path->levels[depth - 1].first + child;

		if (kb_load(&node_at(me->group, area)->tally.delegated))
			release_node(me, depth - 1, child);
	}
}

static void release_node(struct kbarrier_member *me, u32 depth, u32 index)
{
	const struct path *path = me->own;
	u32 area = path->levels[depth].first + index;

	kb_signal(me, &node_at(me->group, area)->release);
	/* Most groups never delegate, and need not fetch the marks. */
	if (unlikely(kb_load(&me->head->tally.delegated)))
		release_delegated(me, depth, index);
}

static void descend(struct kbarrier_member *me)
{
	struct path *path = me->own;

	while (path->climbed) {
		path->climbed--;
		release_node(me, path->climbed,
			     path->levels[path->climbed].index);
	}
}

static void combining_arrive(struct kbarrier_member *me, bool stays)
{
	struct path *path = me->own;

	me->relays = stays;
	/* This mark and those below are released by the next kb_tally(). */
	if (!stays && !kb_load(&me->head->tally.delegated))
		kb_store(&me->head->tally.delegated, 1);

	for (path->climbed = 0; path->climbed < path->nr_levels;
	     path->climbed++) {
		const struct level *level = &path->levels[path->climbed];

		if (!kb_tally(&level->node->tally, level->expected))
			return;
		kb_store(&level->node->tally.delegated, !stays);
	}
	kb_complete(me);
	kb_signal(me, &me->head->root.flag);
	/* If we delegated, releasing the top releases the rest of our path. */
	if (stays)
		descend(me);
	else
		release_node(me, path->nr_levels - 1, 0);
}

static int combining_finish(struct kbarrier_member *me, u64 deadline)
{
	struct path *path = me->own;
	struct kbarrier_flag *flag;
	int ret = 0;

	if (me->serial || !me->relays)
		return kb_await_root(me, deadline);

	flag = &path->levels[path->climbed].node->release;
	if (!kb_flag_reached(flag, me->episode))
		ret = kb_relay_wait(me, flag, me->episode, deadline);
	if (!ret)
		descend(me);
	return ret;
}

const struct kb_algorithm kb_combining = {
	.own_size = sizeof(struct path),
	.join = combining_join,
	.arrive = combining_arrive,
	.finish = combining_finish,
	.split = true,
	.completes = true,
};
