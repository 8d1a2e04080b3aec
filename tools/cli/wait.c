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
 * A caller that a signal ends is a dead member, and its peers fail. With --pid
 * it also stands for a script. Callers learn each other's scripts from a roster
 * (peers.c) and remember them from call to call (records.c). Each watches all
 * that it knows, and breaks the group when one ends. If that script has passed
 * the round, then all have arrived, and the break comes too late to fail them.
 */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "group/names.h"
#include "state/backend.h"
#include "state/health.h"
#include "peers.h"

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
 * @peers: the scripts that we know
 * @group: the one that we are trying
 * @rank: ours in it
 * @arrived: how many callers had, in the last group that we joined
 * @culprit: the process of a peer that died
 * @ended: the script whose end failed the round, or 0
 */
struct call {
	const char *name;
	u32 count;
	struct kbarrier_attr attr;
	u64 deadline;
	struct peers peers;
	struct kbarrier *group;
	u32 rank;
	u32 arrived;
	int culprit;
	u64 ended;
};

static const char *backend = "", *timeout, *pid;

static const char *in_use(const char *how)
{
	return cli_format("others are using it %s; see 'kbarrier list'", how);
}

static cli_noreturn void refuse(const struct call *call, int err)
{
	const char *why;

	switch (err) {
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

static const struct script *first_ended(const struct script *scripts, u32 count)
{
	for (u32 i = 0; i < count; i++)
		if (script_has_ended(&scripts[i]))
			return &scripts[i];
	return NULL;
}

static void script_ended(const struct script *script, void *arg)
{
	struct call *call = arg;

	peers_blame(&call->peers, script);
	kb_break(call->group, KBARRIER_CAUSE_DEAD, call->rank);
}

/* Go from the group without failing the others, who move on to another. */
static void withdraw(struct call *call)
{
	kbarrier_unlink(call->group);
	kbarrier_abort(call->group);
}

static u32 cause_of(const struct call *call)
{
	return kb_load(&call->group->head->header.cause);
}

/*
 * What comes between joining and arriving. Gives -EBUSY if the round was lost
 * before we came: it may be an earlier job's, and if not, we know who ended.
 */
static int prepare(struct call *call)
{
	struct peers *peers = &call->peers;
	const struct script *ended;
	int err = peers_sign(peers, call->rank);

	if (err)
		return err;
	if (!call->rank && peers->stands && peers->fresh)
		records_sweep(peers->dir);
	/* The last to come must not count a peer that died unnoticed. */
	if (call->rank == call->count - 1)
		kb_find_deaths(call->group, KB_FOREVER);

	peers_read(peers);
	ended = first_ended(peers->listed, call->count + 1) ?:
			first_ended(peers->known, peers->nr_known);
	if (ended)
		script_ended(ended, call);
	if (ended || (peers->stands && (cause_of(call) & KBARRIER_CAUSE_MASK) ==
					       KBARRIER_CAUSE_DEAD))
		return -EBUSY;
	if (records_aborted(peers))
		kb_break(call->group, KBARRIER_CAUSE_ABORTED,
			 ABORTED_BY_COMMAND);
	peers_learn(peers);
	return 0;
}

static int await(struct call *call, struct kbarrier_member *me)
{
	struct timespec deadline = { call->deadline / KB_SEC,
				     call->deadline % KB_SEC };
	struct peers *peers = &call->peers;
	struct script_watch watch = {
		.scripts = peers->known,
		.ended = script_ended,
		.arg = call,
	};
	int ret;

	call->rank = kbarrier_rank(me);
	ret = prepare(call);
	watch.count = peers->nr_known;
	if (!ret)
		ret = script_watch_start(&watch);
	if (ret) {
		withdraw(call);
		return ret;
	}

	ret = kbarrier_timedwait(me, timeout ? &deadline : NULL);
	if (ret == -ETIMEDOUT) {
		withdraw(call);
		ret = kbarrier_wait(me);
	}
	script_watch_stop(&watch);
	call->arrived = call->count - kbarrier_missing(me, NULL, 0);
	kbarrier_culprit(me, &call->culprit);

	peers_read(peers);
	call->ended = peers->listed[call->count].pid;
	if (ret >= 0)
		peers->nr_known = 0;
	peers_learn(peers);
	if (ret == -ECANCELED &&
	    cause_of(call) >> KBARRIER_CAUSE_RANK_SHIFT == ABORTED_BY_COMMAND)
		return -ECONNABORTED;
	return ret;
}

/*
 * -EBUSY: the group had no use for us. -ECANCELED: somebody timed out.
 * -ECONNABORTED: somebody ran "kbarrier abort".
 */
static int try_group(struct call *call)
{
	struct peers *peers = &call->peers;
	struct kbarrier_member *me = NULL;
	const struct script *ended;
	int ret;

	/* Those who wait already know as much, or else are a new job. */
	if (records_aborted(peers))
		return -ECONNABORTED;
	ended = first_ended(peers->known, peers->nr_known);
	if (ended) {
		call->ended = ended->pid;
		return -EOWNERDEAD;
	}

	ret = kbarrier_open(call->name, call->count, &call->attr, &call->group);
	if (ret)
		refuse(call, ret);
	ret = peers_open_roster(peers, call->group);
	if (!ret)
		ret = kbarrier_join(call->group, KBARRIER_ANY_RANK, &me);
	if (!ret)
		ret = await(call, me);
	if (me || ret == -EBUSY)
		kbarrier_unlink(call->group);
	kbarrier_leave(me);
	peers_close_roster(peers);
	kbarrier_close(call->group);
	return ret;
}

static void check_name(const char *name)
{
	char padded[KBARRIER_NAME_SIZE] = "";
	size_t length = strnlen(name, sizeof(padded));

	memcpy(padded, name, length);
	if (!length || !kbarrier_name_valid(padded))
		cli_usage("NAME must be 1 to %d printable ASCII characters",
			  KBARRIER_MAX_NAME);
}

static void recall_peers(struct call *call)
{
	struct peers *peers = &call->peers;
	u32 number = pid ? cli_number("--pid", pid, 1, INT32_MAX) :
			   (u32)getppid();
	int err = script_identify(number, &peers->self);

	if (pid && err == -ESRCH)
		cli_fail("no process has the pid %u", number);
	if (pid && err)
		cli_fail("--pid needs /proc to be mounted");
	peers->name = call->name;
	peers->count = call->count;
	peers->stands = pid;
	err = records_load(peers);
	if (err)
		refuse(call, err);
}

/* After a failed round the job is over, and whoever goes on begins anew. */
static void remember_peers(struct call *call, int outcome)
{
	int err = 0;

	if (outcome == -EOWNERDEAD || outcome == -EPIPE ||
	    outcome == -ECONNABORTED)
		records_forget(&call->peers);
	else
		err = records_save(&call->peers);
	if (err)
		cli_error("the next call may miss the end of a peer: %s",
			  cli_explain_open(err));
	free(call->peers.known);
	free(call->peers.listed);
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
	check_name(call.name);
	cli_check_environment();
	kb_names_set_deadline(call.deadline);
	signal(SIGXFSZ, SIG_IGN);

	recall_peers(&call);
	do {
		ret = try_group(&call);
	} while (ret == -EBUSY ||
		 (ret == -ECANCELED && kb_now() < call.deadline));
	remember_peers(&call, ret);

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
	case -ECONNABORTED:
		cli_error("the wait at '%s' was aborted",
			  cli_escape(call.name));
		return WAIT_PEER_DIED;
	case -EOWNERDEAD:
	case -EPIPE:
		if (call.ended)
			cli_error(
				"a script (pid %llu) that takes part at '%s' has ended",
				call.ended, cli_escape(call.name));
		else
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
	"With --pid, as in --pid $$, the end of that process fails the others' next\n"
	"round at once, whether it ends during a call or between two.\n\n"
	"Exit status: 0 all came, 1 error, 2 bad usage, 3 timed out, 4 a peer died\n"
	"or the wait was aborted. After a timeout a caller no longer counts; the\n"
	"others wait on.\n";

static const struct cli_option options[] = {
	{ 't', "timeout", "SECONDS", "give up after this long", &timeout },
	{ 'p', "pid", "PID", "stand for this process", &pid },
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
