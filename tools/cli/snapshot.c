// SPDX-License-Identifier: MIT
/* One snapshot from the two back ends. */
#include <stdlib.h>
#include <string.h>

#include "snapshot.h"

struct group_view *group_view_new(u32 backend, u32 count)
{
	struct group_view *group =
		cli_alloc(1, sizeof(*group) + count * sizeof(*group->ranks));

	group->backend = backend;
	group->count = count;
	group->time = kb_now();
	return group;
}

bool group_is_ok(const struct group_view *group)
{
	return !strcmp(group->state, "ok");
}

bool group_is_called(const struct group_view *group, const char *wanted)
{
	return !strcmp(wanted, group->id) ||
	       (*wanted && !strcmp(wanted, group->name));
}

void group_not_found(const char *wanted)
{
	cli_fail(
		"no group has the id or name '%s'; 'kbarrier list' shows them all",
		cli_escape(wanted));
}

const char *rank_state_name(u32 state)
{
	static const char *const names[] = {
		[KBARRIER_SLOT_FREE] = "free",
		[KBARRIER_SLOT_JOINED] = "joined",
		[KBARRIER_SLOT_LEFT] = "left",
		[KBARRIER_SLOT_DEAD] = "dead",
	};

	return names[state];
}

static void sum_up(struct group_view *group)
{
	for (u32 i = 0; i < group->count; i++) {
		struct rank_view *rank = &group->ranks[i];
		bool joined = rank->state == KBARRIER_SLOT_JOINED;

		/* A wait that ended in an error leaves its start behind. */
		if (!joined || !group_is_ok(group))
			rank->waiting_ns = 0;
		group->joined += joined;
		group->missing += rank->missing;
		group->waiting_ns = kb_max(group->waiting_ns, rank->waiting_ns);
	}
}

static int by_id(const void *a, const void *b)
{
	return strverscmp((*(struct group_view *const *)a)->id,
			  (*(struct group_view *const *)b)->id);
}

struct group_view *snapshot_take(void)
{
	struct group_view *groups = snapshot_kernel(), **end = &groups, **all;
	size_t n = 0;

	while (*end)
		end = &(*end)->next;
	*end = snapshot_futex();

	for (struct group_view *group = groups; group; group = group->next) {
		sum_up(group);
		n++;
	}
	all = cli_alloc(n, sizeof(*all));
	for (size_t i = 0; groups; groups = groups->next)
		all[i++] = groups;
	qsort(all, n, sizeof(*all), by_id);
	while (n--) {
		all[n]->next = groups;
		groups = all[n];
	}
	free(all);
	return groups;
}

void snapshot_free(struct group_view *groups)
{
	while (groups) {
		struct group_view *next = groups->next;

		free(groups);
		groups = next;
	}
}

struct group_view *snapshot_find(struct group_view *groups,
				 const struct group_view *group)
{
	for (; groups; groups = groups->next)
		if (!strcmp(groups->id, group->id) &&
		    groups->device == group->device &&
		    groups->count == group->count)
			break;
	return groups;
}
