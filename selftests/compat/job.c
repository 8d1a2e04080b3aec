// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <kselftest.h>

#include "../common/clock.h"
#include "../common/task.h"
#include "job.h"

#define MAX_RELEASES 32
/* In 1.0.0, a sleeper on the futex back end looks for deaths every 50 ms. */
#define SEVERAL_LOOKS_MS 160

struct pair pairs[2 * MAX_RELEASES + 1];
struct job *job;

static int job_fd;
static struct peer peers[MAX_PEERS];
static unsigned int peer_count;

void find_releases(void)
{
	char path[PATH_MAX], version[32], commit[65], *program;
	struct pair *pair = pairs;
	FILE *list;

	CHECK(realpath("/proc/self/exe", path) && !chdir(dirname(path)));
	list = fopen("releases", "re");
	CHECK(list);
	while (fscanf(list, "%31s %64s", version, commit) == 2) {
		CHECK(pair - pairs < 2 * MAX_RELEASES);
		CHECK(asprintf(&program, "%s/peer", version) > 0);
		if (access(version, F_OK)) {
			ksft_print_header();
			ksft_exit_skip(
				"release %s was not built: git found no commit %s\n",
				version, commit);
		}
		*pair++ = (struct pair){ program, TODAY };
		*pair++ = (struct pair){ TODAY, program };
	}
	CHECK(pair > pairs);
	fclose(list);
}

void new_job(unsigned int count, const struct kbarrier_attr *attr)
{
	while (peer_count) {
		struct peer *peer = &peers[--peer_count];

		if (peer->child) {
			kill(peer->child, SIGKILL);
			waitpid(peer->child, NULL, 0);
		}
		close(peer->sock);
	}
	if (job) {
		kbt_unshare(job, sizeof(*job));
		close(job_fd);
	}

	job_fd = memfd_create("job", 0);
	CHECK_EQ(0, ftruncate(job_fd, sizeof(*job)));
	job = mmap(NULL, sizeof(*job), PROT_READ | PROT_WRITE, MAP_SHARED,
		   job_fd, 0);
	CHECK(job != MAP_FAILED);
	snprintf(job->name, sizeof(job->name), "compat-%d", getpid());
	job->count = count;
	job->algorithm = attr->algorithm;
	job->backend = attr->backend;
	job->wait = attr->wait;
	job->flags = attr->flags;
}

struct peer *new_peer(const char *program)
{
	struct peer *peer = &peers[peer_count];
	char sock[16], memory[16];
	int ends[2];

	CHECK(peer_count++ < MAX_PEERS);
	CHECK_EQ(0,
		 socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends));
	*peer = (struct peer){ .sock = ends[0], .rank = -1 };
	peer->child = kbt_fork();
	if (!peer->child) {
		snprintf(sock, sizeof(sock), "%d", dup(ends[1]));
		snprintf(memory, sizeof(memory), "%d", job_fd);
		execl(program, program, sock, memory, NULL);
		FAIL("cannot run %s", program);
	}
	close(ends[1]);
	hear(peer);
	return peer;
}

void tell(struct peer *peer, enum peer_op op, int arg)
{
	struct peer_request request = { op, arg };

	CHECK_EQ(sizeof(request),
		 send(peer->sock, &request, sizeof(request), MSG_NOSIGNAL));
	peer->busy = true;
}

static bool replies_within(const struct peer *peer, int seconds)
{
	struct pollfd event = { peer->sock, POLLIN, 0 };

	return poll(&event, 1, seconds * 1000) == 1;
}

int hear(struct peer *peer)
{
	if (!replies_within(peer, KBT_HANG_SECONDS))
		FAIL("the peer of rank %d hangs", peer->rank);
	if (read(peer->sock, &peer->last, sizeof(peer->last)) <= 0)
		FAIL("the peer of rank %d has ended", peer->rank);
	peer->busy = false;
	return peer->last.ret;
}

int ask(struct peer *peer, enum peer_op op, int arg)
{
	tell(peer, op, arg);
	return hear(peer);
}

void pass_group(struct peer *host, struct peer *guest)
{
	int fd;

	tell(host, PEER_EXPORT, 0);
	fd = kbt_receive_fd(host->sock);
	CHECK_EQ(0, hear(host));
	tell(guest, PEER_IMPORT, 0);
	kbt_send_fd(guest->sock, fd);
	close(fd);
	CHECK_EQ(0, hear(guest));
}

void meet(struct peer *creator, struct peer *guest, enum meeting meeting)
{
	if (meeting == BY_NAME) {
		DO(creator, PEER_OPEN);
		DO(guest, PEER_OPEN);
		/* Killed peers would leave the name's file behind. */
		DO(guest, PEER_UNLINK);
	} else {
		DO(creator, PEER_CREATE);
		pass_group(creator, guest);
	}
}

void join(struct peer *peer, int rank)
{
	CHECK_EQ(0, ask(peer, PEER_JOIN, rank));
	peer->rank = rank;
}

void leave(struct peer *peer)
{
	DO(peer, PEER_LEAVE);
	peer->rank = -1;
}

struct peer *new_member(const char *program, struct peer *host, int rank)
{
	struct peer *peer = new_peer(program);

	pass_group(host, peer);
	join(peer, rank);
	return peer;
}

void block(struct peer *peer, enum peer_op way, int ms)
{
	unsigned int waits = PEEK(job->waits);

	tell(peer, way, ms);
	AWAIT(PEEK(job->waits) != waits);
	if (job->wait != KBARRIER_WAIT_SPIN)
		AWAIT(kbt_task_state(peer->last.tid) == 'S');
	if (way != PEER_TIMEDWAIT && replies_within(peer, 0))
		FAIL("rank %d did not wait, and got %d", peer->rank,
		     hear(peer));
}

void change_thread(struct peer *peer, enum peer_op op)
{
	pid_t tid = peer->last.tid;

	DO(peer, op);
	/* A main thread stays a zombie for as long as its process lives. */
	if (op != PEER_PARK_THREAD)
		AWAIT(kbt_task_state(tid) == (tid == peer->child ? 'Z' : 0));
}

void hear_blame(struct peer *peer, int error, const struct peer *culprit)
{
	CHECK_EQ(error, hear(peer));
	CHECK_EQ(culprit->rank, peer->last.culprit);
	CHECK_EQ(culprit->last.pid, peer->last.culprit_pid);
}

void stay_unbroken(struct peer *witness, int ms)
{
	tell(witness, PEER_TIMEDWAIT, ms + SEVERAL_LOOKS_MS);
	kbt_sleep(ms * KBT_MS);
	if (hear(witness) != -ETIMEDOUT)
		FAIL("a wait gave %d, and blames rank %d", witness->last.ret,
		     witness->last.culprit);
}

/* The first peer from @peer on that is a member, or NULL. */
static struct peer *member(struct peer *peer)
{
	for (; peer < peers + peer_count; peer++)
		if (peer->rank >= 0)
			return peer;
	return NULL;
}

void finish_episode(void)
{
	int serials = 0;

	for (struct peer *peer = member(peers); peer; peer = member(peer + 1))
		if (!peer->busy)
			tell(peer, PEER_WAIT, 0);
	for (struct peer *peer = member(peers); peer; peer = member(peer + 1)) {
		if (hear(peer) != KBARRIER_SERIAL)
			CHECK_EQ(0, peer->last.ret);
		serials += peer->last.ret;
	}
	CHECK_EQ(1, serials);
}

void start_episodes(unsigned int count, enum peer_op way)
{
	int64_t first = -1;

	job->runners = 0;
	for (struct peer *peer = member(peers); peer; peer = member(peer + 1)) {
		if (first < 0)
			first = peer->last.episode;
		CHECK_EQ(first, peer->last.episode);
		job->runners |= 1U << peer->rank;
	}
	CHECK(job->runners);
	job->next_serial = first;
	job->next_completion = first;
	job->end = first + count;
	for (struct peer *peer = member(peers); peer; peer = member(peer + 1))
		tell(peer, PEER_RUN, way);
}

void check_episodes(void)
{
	for (struct peer *peer = member(peers); peer; peer = member(peer + 1)) {
		CHECK_EQ(0, hear(peer));
		CHECK_EQ(job->end, peer->last.episode);
	}
	CHECK_EQ(job->end, job->next_serial);
}

void run_episodes(unsigned int count)
{
	start_episodes(count, PEER_WAIT);
	check_episodes();
}
