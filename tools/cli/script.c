// SPDX-License-Identifier: MIT
/* Knowing a process again, and learning of its end. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "backends/backends.h"
#include "pidfd.h"
#include "script.h"

/* How often to look at a process that we have no descriptor for. */
#define LOOK_MS 20
/* Descriptors to leave for everything else. */
#define SPARE_FDS 32

/* The fields of /proc/PID/stat, counted from the state. */
#define FIELD_THREADS 17
#define FIELD_START 19

/* Both are set by the first call of our_space(). */
static u64 space;
static bool proc_is_ours;

static u64 our_space(void)
{
	char self[16] = "";

	if (space)
		return space;
	space = (u64)kb_namespace("/proc/self/ns/time") << 32 |
		kb_namespace("/proc/self/ns/pid");
	/* A new PID namespace starts with its parent's /proc. */
	proc_is_ours = readlink("/proc/self", self, sizeof(self) - 1) > 0 &&
		       strtol(self, NULL, 10) == getpid();
	return space;
}

/* Whether a process with this number lives, and if we can tell, its start. */
static bool lives(pid_t pid, u64 *start)
{
	char path[32], stat[1024], *field;
	u64 threads = 0;
	bool zombie;

	*start = 0;
	snprintf(path, sizeof(path), "/proc/%d/stat", pid);
	if (!proc_is_ours || cli_read(AT_FDCWD, path, stat, sizeof(stat)) ||
	    !strrchr(stat, ')'))
		return !kill(pid, 0) || errno != ESRCH;

	field = strrchr(stat, ')') + 1;
	zombie = !strncmp(field, " Z", 2) || !strncmp(field, " X", 2);
	for (int i = 0; field; i++, field = strchr(field + 1, ' ')) {
		if (i == FIELD_THREADS)
			threads = strtoull(field, NULL, 10);
		if (i == FIELD_START)
			*start = strtoull(field, NULL, 10);
	}
	/* The first thread may end before the others. */
	return !zombie || threads > 1;
}

int script_identify(u32 pid, struct script *script)
{
	u64 start;

	if (!our_space())
		return -ENOENT;
	if (!pid || !lives((pid_t)pid, &start))
		return -ESRCH;
	*script = (struct script){ space, start, pid };
	return 0;
}

static bool is_visible(const struct script *script)
{
	return script->pid && script->pid <= INT32_MAX &&
	       script->space == our_space();
}

bool script_has_ended(const struct script *script)
{
	u64 start;

	return is_visible(script) &&
	       (!lives((pid_t)script->pid, &start) ||
		(start && script->start && start != script->start));
}

/* The first round looks at all: a number may have been reused already. */
static void *watch_scripts(void *arg)
{
	struct script_watch *watch = arg;
	struct pollfd *fds = watch->fds;

	for (bool first = true; !fds[watch->count].revents; first = false) {
		int timeout = -1;

		for (u32 i = 0; i < watch->count; i++) {
			const struct script *script = &watch->scripts[i];
			bool blind = fds[i].fd < 0 && is_visible(script);

			if (fds[i].revents ||
			    ((first || blind) && script_has_ended(script))) {
				watch->ended(script, watch->arg);
				return NULL;
			}
			if (blind)
				timeout = LOOK_MS;
		}
		/* It refuses more entries than we may have descriptors. */
		if (poll(fds, watch->count + 1, timeout) < 0) {
			poll(&fds[watch->count], 1, LOOK_MS);
			for (u32 i = 0; i < watch->count; i++)
				if (fds[i].fd >= 0)
					poll(&fds[i], 1, 0);
		}
	}
	return NULL;
}

static void close_fds(struct script_watch *watch)
{
	for (u32 i = 0; i <= watch->count; i++)
		if (watch->fds[i].fd >= 0)
			close(watch->fds[i].fd);
	free(watch->fds);
	watch->fds = NULL;
}

int script_watch_start(struct script_watch *watch)
{
	long room = sysconf(_SC_OPEN_MAX) - SPARE_FDS;
	int stop, err;

	if (!watch->count)
		return 0;
	stop = kb_errno(eventfd(0, EFD_CLOEXEC));
	if (stop < 0)
		return stop;
	watch->fds = cli_alloc(watch->count + 1, sizeof(*watch->fds));
	watch->fds[watch->count] = (struct pollfd){ stop, POLLIN, 0 };
	for (u32 i = 0; i < watch->count; i++) {
		const struct script *script = &watch->scripts[i];
		int fd = -1;

		if (is_visible(script) && room-- > 0)
			fd = cli_pidfd_open((pid_t)script->pid);
		watch->fds[i] = (struct pollfd){ fd, POLLIN, 0 };
	}
	err = -pthread_create(&watch->thread, NULL, watch_scripts, watch);
	if (err)
		close_fds(watch);
	return err;
}

void script_watch_stop(struct script_watch *watch)
{
	if (!watch->fds)
		return;
	eventfd_write(watch->fds[watch->count].fd, 1);
	pthread_join(watch->thread, NULL);
	close_fds(watch);
}
