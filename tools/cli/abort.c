// SPDX-License-Identifier: MIT
/* kbarrier abort: break a group from outside. */
#include <string.h>
#include <unistd.h>

#include "state/health.h"
#include "peers.h"
#include "snapshot.h"

static const char cannot_trace[] =
	"that needs the right to trace one of its processes; try as root";

static void never_run(struct kbarrier_member *me, void *arg)
{
	(void)me;
	(void)arg;
}

static int import(int fd, struct kbarrier **group)
{
	struct kbarrier_attr attr = KBARRIER_ATTR_INIT;
	int err = kbarrier_import(fd, &attr, group);

	attr.completion = never_run;
	return err == -EEXIST ? kbarrier_import(fd, &attr, group) : err;
}

static int abort_group(const struct group_view *view)
{
	const u32 ours = KBARRIER_CAUSE_ABORTED |
			 ABORTED_BY_COMMAND << KBARRIER_CAUSE_RANK_SHIFT;
	int fd = view->backend == KBARRIER_BACKEND_KERNEL ?
			 snapshot_open_kernel(view) :
			 snapshot_open_futex(view);
	u32 plain = KBARRIER_CAUSE_ABORTED;
	struct kbarrier *group;
	int err;

	if (fd < 0)
		return fd;
	err = import(fd, &group);
	close(fd);
	if (err)
		return err;
	kb_break_unless_dead(group, KBARRIER_CAUSE_ABORTED, ABORTED_BY_COMMAND);
	/* If a caller has just timed out, the rest must not move on. */
	kb_cas(&group->head->header.cause, &plain, ours);
	kbarrier_close(group);
	return 0;
}

/* Names are private, so root means its own before anybody else's. */
static bool is_meant(const struct group_view *group, const char *wanted,
		     bool own)
{
	return group_is_called(group, wanted) &&
	       (!own || group->owner == geteuid() ||
		!strcmp(group->id, wanted));
}

/* One job may have several groups of a name, as between two rounds. */
static void check_one_job(const struct group_view *groups, const char *wanted,
			  bool own)
{
	const struct group_view *first = NULL;

	for (const struct group_view *g = groups; g; g = g->next) {
		if (!is_meant(g, wanted, own))
			continue;
		first = first ?: g;
		if (g->owner != first->owner || g->device != first->device ||
		    strcmp(g->name, first->name))
			cli_fail(
				"'%s' could be group %s or %s; see 'kbarrier list'",
				cli_escape(wanted), first->id, g->id);
	}
}

static bool have_own(const struct group_view *groups, const char *wanted)
{
	for (; groups; groups = groups->next)
		if (groups->owner == geteuid() && !strcmp(groups->name, wanted))
			return true;
	return false;
}

/* The name under which our scripts would know what is @wanted. */
static const char *own_name(const struct group_view *groups, const char *wanted)
{
	for (; groups; groups = groups->next)
		if (!strcmp(groups->id, wanted))
			return groups->owner == geteuid() ? groups->name : "";
	return wanted;
}

/* Such as the last round of some scripts, which a slow one still holds. */
static bool is_over(const struct group_view *group)
{
	for (u32 rank = 0; rank < group->count; rank++)
		if (group->ranks[rank].state == KBARRIER_SLOT_LEFT)
			return !group->missing;
	return !group_is_ok(group);
}

static int run(char **operands)
{
	const char *wanted = operands[0];
	struct group_view *groups;
	int status = CLI_OK;
	bool own, found;

	cli_check_environment();
	groups = snapshot_take();
	own = have_own(groups, wanted);
	check_one_job(groups, wanted, own);

	/* A caller joins and then looks for its mark: we do the opposite. */
	found = records_abort(own_name(groups, wanted));
	if (found) {
		snapshot_free(groups);
		groups = snapshot_take();
	}
	own |= found;

	for (struct group_view *group = groups; group; group = group->next) {
		int err;

		if (!is_meant(group, wanted, own))
			continue;
		found = true;
		err = abort_group(group);
		/* One that has ended meanwhile holds nobody up. */
		if (!err || err == -ESRCH || is_over(group))
			continue;
		cli_error("cannot abort group %s: %s", group->id,
			  err == -EPERM ? cannot_trace : cli_explain(err));
		status = CLI_FAILED;
	}
	snapshot_free(groups);
	if (!found)
		group_not_found(wanted);
	return status;
}

static const char help[] =
	"Break the group with this id or name. Its members' waits fail with\n"
	"ECANCELED, and callers of 'kbarrier wait' exit with 4. So does the next\n"
	"call of each script that has waited at that name with --pid.\n";

static const struct cli_option options[] = {
	{},
};

const struct cli_command cli_abort = {
	.name = "abort",
	.summary = "make all waits of a group fail",
	.operands = "GROUP",
	.nr_operands = 1,
	.help = help,
	.options = options,
	.run = run,
};
