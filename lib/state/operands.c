// SPDX-License-Identifier: MIT
/*
 * Reductions ride on an ordinary episode of any algorithm.
 *
 * Operands go into a fixed tree before their members arrive. Whoever fills a
 * node folds it into its parent, also before arriving. Once the episode has
 * passed the root is therefore full, and each member folds that for itself.
 * The shape of the tree alone fixes the order of the operations.
 *
 * Each cell exists twice, for odd and even episodes, so a quick member's next
 * operand does not overwrite what a slow one has yet to read.
 *
 * A tag has only the low bits of its episode. So members that have contributed
 * remove old tags from time to time, before they could match again.
 *
 * In a dynamic group nobody knows when a node is full, so the serial member
 * folds the leaves in rank order.
 */
#include <math.h>

#include "operands.h"

#define FANIN KBARRIER_NODE_FANIN
#define OP_MASK 15U
/* In a dynamic group's result: the members disagreed on the operation. */
#define OP_MIXED OP_MASK
/* The bits of a tag that are sure to be its episode's; see KB_OP_CARRY(). */
#define EPISODE_MASK 0xfffU
#define EXPIRE_EVERY (EPISODE_MASK / 4)

static union kbarrier_value combine(u32 op, union kbarrier_value a,
				    union kbarrier_value b)
{
	switch (op) {
	case KBARRIER_SUM_I64:
		return (union kbarrier_value){ .u64 = a.u64 + b.u64 };
	case KBARRIER_MIN_I64:
		return b.i64 < a.i64 ? b : a;
	case KBARRIER_MAX_I64:
		return b.i64 > a.i64 ? b : a;
	case KBARRIER_MIN_U64:
		return b.u64 < a.u64 ? b : a;
	case KBARRIER_MAX_U64:
		return b.u64 > a.u64 ? b : a;
	case KBARRIER_AND:
		return (union kbarrier_value){ .u64 = a.u64 & b.u64 };
	case KBARRIER_OR:
		return (union kbarrier_value){ .u64 = a.u64 | b.u64 };
	case KBARRIER_SUM_F64:
		return (union kbarrier_value){ .f64 = a.f64 + b.f64 };
	case KBARRIER_MIN_F64:
		return b.f64 < a.f64 || isnan(b.f64) ? b : a;
	case KBARRIER_MAX_F64:
		return b.f64 > a.f64 || isnan(b.f64) ? b : a;
	default:
		a.u64 = a.u64 << 1 == b.u64 << 1 ? a.u64 | b.u64 : 0;
		return a;
	}
}

static u32 make_tag(u32 episode, u32 op)
{
	return episode << 4 ^ op;
}

static void put(struct kbarrier_cell *cell, u32 tag, union kbarrier_value value)
{
	kb_store(&cell->low, value.u64);
	kb_store(&cell->high, value.u64 >> 32);
	/* Pairs with get(). */
	kb_store_release(&cell->tag, tag);
}

static u32 get(const struct kbarrier_cell *cell, union kbarrier_value *value)
{
	/* Pairs with put(). */
	u32 tag = kb_load_acquire(&cell->tag);

	value->u64 = (u64)kb_load(&cell->high) << 32 | kb_load(&cell->low);
	return tag;
}

/* Fold the first @cells of a node, if they all carry @tag. */
static inline bool fold(const struct kbarrier_node *node, u32 cells, u32 parity,
			u32 tag, union kbarrier_value *result)
{
	union kbarrier_value sum, value;

	if (get(&node->cells[0][parity], &sum) != tag)
		return false;
	for (u32 i = 1; i < cells; i++) {
		if (get(&node->cells[i][parity], &value) != tag)
			return false;
		sum = combine(tag & OP_MASK, sum, value);
	}
	*result = sum;
	return true;
}

/* The first node of the lowest level. */
static struct kbarrier_node *leaves(const struct kbarrier *group)
{
	if (group->shape.count <= FANIN)
		return &group->head->root;
	return kb_at(group, group->layout.nodes);
}

static struct kbarrier_cell *leaf(const struct kbarrier *group, u32 rank,
				  u32 parity)
{
	return &leaves(group)[rank / FANIN].cells[rank % FANIN][parity];
}

static void climb(struct kbarrier_member *me, u32 parity, u32 tag,
		  union kbarrier_value value)
{
	struct kbarrier_node *level = leaves(me->group);
	u32 index = me->rank, width = me->count;

	for (; width > FANIN; index /= FANIN) {
		struct kbarrier_node *node = &level[index / FANIN];
		u32 cells = kb_min(FANIN, width - index / FANIN * FANIN);
		u32 full = tag;

		put(&node->cells[index % FANIN][parity], tag, value);
		/* Of two members that fill a node, one sees it full. */
		kb_fence();
		/* Emptying the node elects one, and leaves no tag to wrap. */
		if (!fold(node, cells, parity, tag, &value) ||
		    !kb_cas(&node->cells[0][parity].tag, &full, 0))
			return;
		for (u32 i = 1; i < cells; i++)
			kb_store(&node->cells[i][parity].tag, 0);

		width = kbarrier_div_up(width, FANIN);
		level += width;
	}
	put(&me->head->root.cells[index][parity], tag, value);
}

static bool is_of(u32 tag, u32 episode)
{
	return (tag & OP_MASK) && (tag & ~OP_MASK) == make_tag(episode, 0);
}

/* Add a cell of @episode to @sum, whose operation is @op, or 0 if none. */
static u32 gather(const struct kbarrier_cell *cell, u32 episode, u32 op,
		  union kbarrier_value *sum)
{
	union kbarrier_value value;
	u32 tag = get(cell, &value);

	if (!is_of(tag, episode))
		return op;
	*sum = op ? combine(op, *sum, value) : value;
	return !op || op == (tag & OP_MASK) ? tag & OP_MASK : OP_MIXED;
}

/* The rank's last holder may have contributed to this episode too. */
static void deposit(struct kbarrier_cell *cell, u32 episode, u32 op,
		    union kbarrier_value value)
{
	op = gather(cell, episode, op, &value);
	/* Dying half-way must not leave a garbled operand. */
	kb_exchange(&cell->tag, 0);
	put(cell, make_tag(episode, op), value);
}

void kb_operand_put(struct kbarrier_member *me, u32 op,
		    union kbarrier_value value)
{
	u32 parity = (me->episode + 1) & 1;

	me->expiry = kb_min(me->expiry, me->episode + EXPIRE_EVERY);
	if (kb_is_dynamic(me->group))
		deposit(leaf(me->group, me->rank, parity), me->episode + 1, op,
			value);
	else
		climb(me, parity, make_tag(me->episode + 1, op), value);
}

int kb_operands_result(struct kbarrier_member *me, u32 op,
		       union kbarrier_value *result)
{
	u32 parity = me->episode & 1, tag = make_tag(me->episode, op), width;
	union kbarrier_value value;

	if (kb_is_dynamic(me->group)) {
		if (get(&me->head->tally.results[parity], &value) != tag)
			return -EPROTO;
		*result = value;
		return 0;
	}
	for (width = me->count; width > FANIN;)
		width = kbarrier_div_up(width, FANIN);
	return fold(&me->head->root, width, parity, tag, result) ? 0 : -EPROTO;
}

bool kb_operands_each(struct kbarrier_member *me, u32 op,
		      union kbarrier_value *operands)
{
	for (u32 rank = 0; rank < me->count; rank++)
		if (get(&me->head->root.cells[rank][me->episode & 1],
			&operands[rank]) != make_tag(me->episode, op))
			return false;
	return true;
}

/* Others may still read the last episode's, and be writing the next one's. */
static void expire(struct kbarrier_cell cells[2], u32 episode)
{
	for (u32 parity = 0; parity < 2; parity++) {
		u32 tag = kb_load(&cells[parity].tag);

		if (tag && (((tag >> 4) - (episode - 1)) & EPISODE_MASK) > 2)
			kb_cas(&cells[parity].tag, &tag, 0);
	}
}

void kb_operands_expire(struct kbarrier_member *me)
{
	struct kbarrier_node *level = leaves(me->group);
	u32 index = me->rank, width = me->count;

	/* These are all the cells that climb() can have left filled. */
	for (; width > FANIN; index /= FANIN) {
		expire(level[index / FANIN].cells[index % FANIN], me->episode);
		width = kbarrier_div_up(width, FANIN);
		level += width;
	}
	expire(me->head->root.cells[index], me->episode);
	me->expiry += EXPIRE_EVERY;
}

void kb_operands_gather(struct kbarrier *group, u32 episode)
{
	u32 parity = episode & 1, ranks = kb_ranks_used(group), op = 0;
	struct kbarrier_cell *result = &group->head->tally.results[parity];
	union kbarrier_value sum = {};

	if (is_of(kb_load(&result->tag), episode))
		return;

	for (u32 rank = 0; rank < ranks; rank++)
		op = gather(leaf(group, rank, parity), episode, op, &sum);
	put(result, make_tag(episode, op), sum);

	/* Leave no tag behind to match again when the episodes wrap. */
	for (u32 rank = 0; op && rank < ranks; rank++)
		kb_store(&leaf(group, rank, parity)->tag, 0);
}
