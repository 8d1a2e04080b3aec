/* SPDX-License-Identifier: MIT */
/* The processes that callers of "kbarrier wait" stand for. */
#ifndef CLI_SCRIPT_H
#define CLI_SCRIPT_H

#include <poll.h>
#include <pthread.h>

#include "cli.h"

/**
 * struct script - a process, told apart from any other with its number
 * @space: the PID and time namespaces that the other two are valid in
 * @start: in clock ticks since boot, or 0 if /proc does not say
 * @pid: or 0 for no process
 */
struct script {
	u64 space;
	u64 start;
	u64 pid;
};

/* Gives -ESRCH if it has ended, and -ENOENT without /proc. */
int script_identify(u32 pid, struct script *script);
/* False also for one that we cannot see. */
bool script_has_ended(const struct script *script);

/**
 * struct script_watch - a thread that waits for one of some scripts to end
 * @scripts: which must not change meanwhile
 * @count: of them
 * @ended: called once at most, on that thread
 * @arg: for it
 * @fds: private: one for each script, and then one that stops the thread
 * @thread: private
 */
struct script_watch {
	const struct script *scripts;
	u32 count;
	void (*ended)(const struct script *script, void *arg);
	void *arg;
	struct pollfd *fds;
	pthread_t thread;
};

int script_watch_start(struct script_watch *watch);
/* Harmless unless it was started. */
void script_watch_stop(struct script_watch *watch);

#endif /* CLI_SCRIPT_H */
