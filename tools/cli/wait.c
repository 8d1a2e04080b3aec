// SPDX-License-Identifier: MIT
/*
 * kbarrier wait: a barrier for shell scripts.
 *
 * A rank is joined once, so a group serves one round. Every caller frees the
 * name before it exits, whatever the outcome. A script that comes round again
 * therefore finds a new group, however slow its peers are to leave the old one.
 *
 * An arrival cannot be taken back, yet a caller that has timed out must not be
 * counted. So it aborts the group, and its peers move on to a new one and keep
 * waiting, each until its own deadline. An episode has one outcome: either all
 * pass after all, or all are still before the same round.
 *
 * A caller that a signal ends is a dead member, and its peers fail.
 */

#include "state/backend.h"
#include "cli.h"

enum {
	WAIT_TIMED_OUT = CLI_USAGE + 1,
	WAIT_PEER_DIED
};

/**
 * struct call - what was asked for, and what became of it
 * @name: of the barrier
 * @count: its number of callers
 * @attr: how to make its groups
 * @deadline: or KB_FOREVER
 * @arrived: how many callers had, in the last group that we joined
 * @culprit: the process of a peer that died
 */
struct call {
	const char *name;
	u32 count;
	struct kbarrier_attr attr;
	u64 deadline;
	u32 arrived;
	int culprit;
};

static const char *backend = "", *timeout;

static const char *in_use(const char *how)
{
	return cli_format("others are using it %s; see 'kbarrier list'", how);
}

static cli_noreturn void refuse(const struct call *call, int err)
{
	const char *why;

	switch (err) {
	case -EINVAL:
	case -ENAMETOOLONG:
		cli_usage("NAME must be 1 to %d printable ASCII characters",
			  KBARRIER_MAX_NAME);
	case -EEXIST:
		why = in_use("with another count or algorithm");
		break;
	case -EXDEV:
		why = in_use("on the other back end");
		break;
	default:
		why = cli_explain_open(err);
	}
	cli_fail("cannot wait at '%s': %s", cli_escape(call->name), why);
}

static int await(struct call *call, struct kbarrier *group,
		 struct kbarrier_member *me)
{
	struct timespec deadline = { call->deadline / KB_SEC,
				     call->deadline % KB_SEC };
	int ret;

	/* The last to come must not count a peer that died unnoticed. */
	if (kbarrier_rank(me) == (int)call->count - 1)
		kb_find_deaths(group, KB_FOREVER);

	ret = kbarrier_timedwait(me, timeout ? &deadline : NULL);
	if (ret == -ETIMEDOUT) {
		kbarrier_unlink(group);
		kbarrier_abort(group);
		ret = kbarrier_wait(me);
	}
	call->arrived = call->count - kbarrier_missing(me, NULL, 0);
	kbarrier_culprit(me, &call->culprit);
	return ret;
}

/* -EBUSY: the group was full without us. -ECANCELED: somebody timed out. */
static int try_group(struct call *call)
{
	struct kbarrier_member *me = NULL;
	struct kbarrier *group;
	int ret = kbarrier_open(call->name, call->count, &call->attr, &group);

	if (ret)
		refuse(call, ret);
	ret = kbarrier_join(group, KBARRIER_ANY_RANK, &me);
	if (!ret)
		ret = await(call, group, me);
	else if (ret != -EBUSY)
		refuse(call, ret);
	kbarrier_unlink(group);
	kbarrier_leave(me);
	kbarrier_close(group);
	return ret;
}

static int run(char **operands)
{
	struct call call = {
		.name = operands[0],
		.count = cli_number("COUNT", operands[1], 1,
				    KBARRIER_MAX_COUNT),
		.attr.backend = cli_backend("--backend", backend),
		.deadline = KB_FOREVER,
	};
	int ret;

	if (timeout)
		call.deadline = kb_now() + cli_seconds("--timeout", timeout);
	cli_check_environment();

	do {
		ret = try_group(&call);
	} while (ret == -EBUSY ||
		 (ret == -ECANCELED && kb_now() < call.deadline));

	switch (ret) {
	case 0:
	case KBARRIER_SERIAL:
		return CLI_OK;
	case -ECANCELED:
		cli_error(
			"timed out at '%s' after %s s, with %u of %u callers there",
			cli_escape(call.name), timeout, call.arrived,
			call.count);
		return WAIT_TIMED_OUT;
	case -EOWNERDEAD:
	case -EPIPE:
		cli_error("a peer (pid %d) %s while waiting at '%s'",
			  call.culprit, ret == -EPIPE ? "left" : "died",
			  cli_escape(call.name));
		return WAIT_PEER_DIED;
	default:
		refuse(&call, ret);
	}
}

static const char help[] =
	"Wait until COUNT callers, this one among them, are waiting at NAME. The\n"
	"name can be used again at once, and is private to the user.\n\n"
	"Exit status: 0 all came, 1 error, 2 bad usage, 3 timed out, 4 a peer died.\n"
	"After a timeout a caller no longer counts; the others wait on.\n";

static const struct cli_option options[] = {
	{ 't', "timeout", "SECONDS", "give up after this long", &timeout },
	CLI_BACKEND_OPTION(&backend),
	{},
};

const struct cli_command cli_wait = {
	.name = "wait",
	.summary = "wait for others: a barrier for shell scripts",
	.operands = "NAME COUNT",
	.nr_operands = 2,
	.help = help,
	.options = options,
	.run = run,
};
