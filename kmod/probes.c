// SPDX-License-Identifier: GPL-2.0
/*
 * How the end of a thread or of a process is noticed.
 *
 * Closing a file cannot tell: a thread may exit while its process keeps the
 * descriptor, and a forked child keeps it past its parent. So there are probes
 * on the exit and exec tracepoints. Both fire in the thread that they are
 * about, for every thread on the machine.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/sched/signal.h>
#include <linux/tracepoint.h>
#include <trace/events/sched.h>

#include "internal.h"

static void kb_probe_exit(void *data, KB_EXIT_PROTO)
{
	kb_owner_end(current);
	/* The last thread to begin its exit sees 0, and so may slower ones. */
	if (!atomic_read(&current->signal->live))
		kb_owner_end(current->signal);
}

/* The other threads have exited by now. */
static void kb_probe_exec(void *data, struct task_struct *thread, pid_t old_pid,
			  struct linux_binprm *binprm)
{
	kb_owner_end(current);
	kb_owner_end(current->signal);
}

/* The tracepoints are not exported, so they are looked up by name. */
static struct kb_probe {
	const char *name;
	void *function;
	struct tracepoint *tracepoint; /* set while it is attached */
} kb_probes[] = {
	{ .name = "sched_process_exit", .function = kb_probe_exit },
	{ .name = "sched_process_exec", .function = kb_probe_exec },
};

static void kb_probe_attach(struct tracepoint *tracepoint, void *data)
{
	struct kb_probe *probe = data;

	if (!strcmp(tracepoint->name, probe->name) &&
	    !tracepoint_probe_register(tracepoint, probe->function, NULL))
		probe->tracepoint = tracepoint;
}

int kb_probes_init(void)
{
	struct kb_probe *probe;

	/* Fail the build if a prototype has changed. */
	check_trace_callback_type_sched_process_exit(kb_probe_exit);
	check_trace_callback_type_sched_process_exec(kb_probe_exec);

	for (probe = kb_probes; probe < kb_probes + ARRAY_SIZE(kb_probes);
	     probe++) {
		for_each_kernel_tracepoint(kb_probe_attach, probe);
		if (!probe->tracepoint) {
			pr_err("cannot attach to %s\n", probe->name);
			kb_probes_exit();
			return -ENODEV;
		}
	}
	return 0;
}

void kb_probes_exit(void)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(kb_probes); i++)
		if (kb_probes[i].tracepoint)
			tracepoint_probe_unregister(kb_probes[i].tracepoint,
						    kb_probes[i].function,
						    NULL);
	tracepoint_synchronize_unregister();
}
