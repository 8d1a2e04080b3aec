// SPDX-License-Identifier: MIT
/* kbarrier show: a group, and a line for each of its ranks. */
#include <pwd.h>
#include <stdio.h>
#include <string.h>

#include "snapshot.h"

static const char *json;

static const char *explain_state(const struct group_view *group)
{
	if (!strcmp(group->state, "dead"))
		return "dead: a member ended without leaving";
	if (!strcmp(group->state, "left"))
		return "left: an episode needed a member that had left";
	return group->state;
}

static const char *explain_episode(const struct group_view *group)
{
	if (!group->missing)
		return cli_format("%u", group->episode);
	return cli_format("%u, with %u missing%s%s", group->episode,
			  group->missing, group->waiting_ns ? " for " : "",
			  group->waiting_ns ? cli_duration(group->waiting_ns) :
					      "");
}

static const char *user_name(u32 uid)
{
	const struct passwd *user = getpwuid(uid);

	return user ? cli_escape(user->pw_name) : cli_format("%u", uid);
}

static const char *number_or_dash(u32 number)
{
	return number ? cli_format("%u", number) : "-";
}

static void rank_cells(const struct group_view *group, u32 index)
{
	const struct rank_view *rank = &group->ranks[index];
	struct process process = describe_process(rank);

	table_cell(CLI_PLAIN, "%u", index);
	if (rank->state == KBARRIER_SLOT_DEAD)
		table_cell(CLI_BAD, "dead");
	else if (rank->state == KBARRIER_SLOT_FREE)
		table_cell(CLI_WARN, "not joined");
	else if (rank->state == KBARRIER_SLOT_LEFT || !group->missing)
		table_cell(CLI_PLAIN, "%s", rank_state_name(rank->state));
	else if (rank->missing)
		table_cell(CLI_WARN, "missing");
	else
		table_cell(CLI_PLAIN, "arrived");
	table_cell(CLI_PLAIN, "%s", describe_wait(rank->waiting_ns));
	table_cell(CLI_PLAIN, "%u", rank->late);
	table_cell(CLI_PLAIN, "%s", number_or_dash(rank->pid));
	table_cell(CLI_PLAIN, "%s", number_or_dash(rank->tid));
	table_cell(CLI_PLAIN, "%s", process.state ? process.state : "-");
	table_cell(CLI_PLAIN, "%s",
		   process.command ? cli_escape(process.command) : "-");
}

static void print_text(const struct group_view *group)
{
	cli_fact("Group", CLI_PLAIN, group->id);
	cli_fact("Name", CLI_PLAIN, describe_name(group));
	cli_fact("Owner", CLI_PLAIN, user_name(group->owner));
	cli_fact("Back end", CLI_PLAIN, kbarrier_backend_name(group->backend));
	cli_fact("Algorithm", CLI_PLAIN, group->algorithm);
	cli_fact("Joined", CLI_PLAIN,
		 cli_format("%u of %u", group->joined, group->count));
	cli_fact("State", group_is_ok(group) ? CLI_PLAIN : CLI_BAD,
		 explain_state(group));
	cli_fact("Episode", group_style(group), explain_episode(group));
	if (group->backend == KBARRIER_BACKEND_KERNEL)
		cli_fact("Sleeps", CLI_PLAIN,
			 cli_format("%llu, and %llu wake%s", group->sleeps,
				    group->wakes, cli_plural(group->wakes)));

	putchar('\n');
	table_begin(">RANK|STATE|>WAITED|>LATE|>PID|>TID|PROCESS|COMMAND");
	for (u32 i = 0; i < group->count; i++)
		if (group->ranks[i].state != KBARRIER_SLOT_FREE ||
		    group->ranks[i].missing)
			rank_cells(group, i);
	table_end(0);
}

static void print_json(const struct group_view *group)
{
	json_open(NULL, '{');
	group_json(group);
	json_open("ranks", '[');
	for (u32 i = 0; i < group->count; i++) {
		json_open(NULL, '{');
		rank_json(group, i);
		json_close('}');
	}
	json_close(']');
	json_close('}');
}

static int show(char **operands)
{
	struct group_view *groups = snapshot_take();
	const char *wanted = operands[0];
	u32 shown = 0;

	for (struct group_view *group = groups; group; group = group->next) {
		if (!group_is_called(group, wanted))
			continue;
		if (shown++ && !json)
			putchar('\n');
		if (json)
			print_json(group);
		else
			print_text(group);
	}
	snapshot_free(groups);
	if (!shown)
		group_not_found(wanted);
	return CLI_OK;
}

static const char help[] =
	"Show the group with this id or name, and for each rank whether it has\n"
	"arrived, how long ago, and what its process is doing.\n";

static const struct cli_option options[] = {
	CLI_JSON_OPTION(&json),
	{},
};

const struct cli_command cli_show = {
	.name = "show",
	.summary = "show a group and its members",
	.operands = "GROUP",
	.nr_operands = 1,
	.help = help,
	.options = options,
	.run = show,
};
