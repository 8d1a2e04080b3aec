// SPDX-License-Identifier: GPL-2.0
/* The library, in a process that closes its descriptors and reuses them. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "harness.h"

/* The tests have no descriptor this high. */
#define NR_FDS 32
#define CROWD 8

enum mistake {
	CLOSES,
	REUSES_FOR_FILES,
	REUSES_FOR_A_GROUP,
	HAS_NO_DEV, /* only as root */
	/* From here on, the process cannot get another descriptor. */
	HAS_NO_ROOM,
	NR_MISTAKES
};

static struct kbarrier *group;
static struct group pages, decoy;

static void make_group(unsigned int count, unsigned int flags)
{
	struct kbarrier_attr attr = { .backend = KBARRIER_BACKEND_KERNEL,
				      .wait = KBARRIER_WAIT_SLEEP,
				      .flags = flags };

	CHECK_EQ(0, kbarrier_create(count, &attr, &group));
	pages = group_attach(dup(kbarrier_group_fd(group)));
}

static void end_group(void)
{
	kbarrier_close(group);
	group_close(&pages);
	CHECK(!group_has(&pages, ""));
}

static struct kbarrier_member *join(int rank)
{
	struct kbarrier_member *me;

	CHECK_EQ(0, kbarrier_join(group, rank, &me));
	return me;
}

static void make_mistake(enum mistake mistake)
{
	for (int fd = 3; fd < NR_FDS; fd++)
		close(fd);
	if (mistake == REUSES_FOR_A_GROUP) {
		decoy = group_new(2, DYNAMIC);
		for (int fd = 3; fd < NR_FDS; fd++)
			CHECK_EQ(fd, dup2(decoy.fd, fd));
	} else if (mistake != CLOSES) {
		for (int fd = 3; fd < NR_FDS; fd++)
			CHECK_EQ(fd, open("/dev/null", O_RDONLY));
	}
	if (mistake == HAS_NO_DEV && !geteuid())
		CHECK_EQ(0, chroot("/sys"));
	if (mistake == HAS_NO_ROOM)
		CHECK_EQ(0, setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 0, 0 }));
}

/* The library closes what is its own, and nothing else. */
static void close_and_exit(enum mistake mistake)
{
	kbarrier_close(group);
	for (int fd = 3; fd < 2 * NR_FDS; fd++)
		CHECK_EQ(mistake != CLOSES && fd < NR_FDS,
			 fcntl(fd, F_GETFD) >= 0);
	if (mistake == REUSES_FOR_A_GROUP)
		CHECK_EQ(0, decoy.slots[0].state | decoy.slots[1].state);
	_exit(0);
}

static void await_sleep(pid_t pid)
{
	AWAIT(OBSERVE(pages.head->root.flag.gate) & KBARRIER_GATE_SLEEPERS);
	AWAIT(kbt_task_state(pid) == 'S');
}

/* A child does @act as rank 1 while this process sleeps. Returns the wait's. */
static int suffer(enum mistake mistake, unsigned int flags,
		  void (*act)(struct kbarrier_member **me))
{
	unsigned int *step = kbt_shared(sizeof(*step));
	struct kbarrier_member *me;
	pid_t child;
	int result;

	kbt_context("mistake %d", mistake);
	make_group(2, flags);
	child = kbt_fork();
	if (!child) {
		me = join(1);
		ANNOUNCE(*step);
		AWAIT(group_number(&pages, "sleeps"));
		make_mistake(mistake);
		act(&me);
		ANNOUNCE(*step);
		/* Its exit must not be what wakes the other. */
		AWAIT(OBSERVE(*step) == 3);
		kbarrier_leave(me);
		ANNOUNCE(*step);
		AWAIT(OBSERVE(*step) == 5);
		close_and_exit(mistake);
	}
	me = join(0);
	AWAIT(OBSERVE(*step));
	result = kbarrier_wait(me);
	ANNOUNCE(*step);
	AWAIT(OBSERVE(*step) == 4);
	CHECK_EQ(1, group_describe(pages.fd).joined);
	ANNOUNCE(*step);
	kbt_reap(child);
	CHECK_EQ(0, pages.head->header.deaths);
	kbarrier_leave(me);
	end_group();
	return result;
}

static void arrive(struct kbarrier_member **me)
{
	CHECK(kbarrier_wait(*me) >= 0);
}

static void abort_group(struct kbarrier_member **me)
{
	CHECK_EQ(0, kbarrier_abort(group));
}

static void leave(struct kbarrier_member **me)
{
	kbarrier_leave(*me);
	*me = NULL;
}

TEST(the_last_to_arrive_wakes_the_others)
{
	for (enum mistake mistake = 0; mistake < NR_MISTAKES; mistake++)
		CHECK(suffer(mistake, 0, arrive) >= 0);
}

TEST(so_does_an_abort)
{
	for (enum mistake mistake = 0; mistake < NR_MISTAKES; mistake++)
		CHECK_EQ(-ECANCELED, suffer(mistake, 0, abort_group));
}

TEST(so_does_leaving)
{
	for (enum mistake mistake = 0; mistake < NR_MISTAKES; mistake++) {
		CHECK_EQ(-EPIPE, suffer(mistake, 0, leave));
		CHECK(suffer(mistake, KBARRIER_DYNAMIC, leave) >= 0);
	}
}

TEST(it_joins_sleeps_and_dies_like_any_other)
{
	for (enum mistake mistake = 0; mistake < NR_MISTAKES; mistake++) {
		struct kbarrier_member *me = NULL;
		pid_t child;

		kbt_context("mistake %d", mistake);
		make_group(2, 0);
		child = kbt_fork();
		if (!child) {
			if (mistake == HAS_NO_ROOM)
				me = join(1);
			make_mistake(mistake);
			if (me)
				CHECK_EQ(-EMFILE, kbarrier_join(group, 0, &me));
			else
				CHECK(kbarrier_member_fd(me = join(1)) >= 0);
			CHECK(kbarrier_wait(me) >= 0);
			_exit(0);
		}
		await_sleep(child);
		me = join(0);
		CHECK(kbarrier_wait(me) >= 0);
		CHECK_EQ(-EOWNERDEAD, kbarrier_wait(me));
		CHECK_EQ(1, kbarrier_culprit(me, NULL));
		kbt_reap(child);
		kbarrier_leave(me);
		end_group();
	}
}

static void *pass_episodes(void *rounds)
{
	struct kbarrier_member *me = join(KBARRIER_ANY_RANK);

	for (unsigned int i = 0; i < 2 * *(unsigned int *)rounds; i++)
		CHECK(kbarrier_wait(me) >= 0);
	kbarrier_leave(me);
	return NULL;
}

TEST(threads_that_find_out_together_keep_one_descriptor)
{
	unsigned int rounds = kbt_scaled(500);
	struct kbarrier_member *me;
	pthread_t threads[CROWD];

	make_group(CROWD + 1, 0);
	me = join(0);
	for (int i = 0; i < CROWD; i++)
		threads[i] = kbt_thread(pass_episodes, &rounds);
	for (unsigned int i = 0; i < rounds; i++) {
		CHECK(kbarrier_wait(me) >= 0);
		make_mistake(CLOSES);
		CHECK(kbarrier_wait(me) >= 0);
	}
	for (int i = 0; i < CROWD; i++)
		kbt_thread_join(threads[i]);
	kbarrier_leave(me);
	kbarrier_close(group);
	for (int fd = 3; fd < NR_FDS; fd++)
		CHECK_EQ(-1, fcntl(fd, F_GETFD));
}

/* Makes call @number fail with @error, if its second argument is @arg. */
static void refuse(int number, __u32 arg, int error)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
			 offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 3),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
			 offsetof(struct seccomp_data, args[1])),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, arg, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { ARRAY_SIZE(code), code };

	CHECK_EQ(0, prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
	CHECK_EQ(0, prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program));
}

OPTIONAL(seccomp);

TEST_F(seccomp, a_refused_ioctl_is_an_error_and_takes_no_descriptor)
{
	struct kbarrier_member *me;
	unsigned int before;

	make_group(2, 0);
	me = join(0);
	before = kbt_count_entries("/proc/self/fd");
	refuse(SYS_ioctl, KBARRIER_IOC_CHECKED, EPERM);
	CHECK_EQ(-EBADF, kbarrier_wait(me));
	CHECK_EQ(before, kbt_count_entries("/proc/self/fd"));
}

TEST_F(seccomp, a_module_of_release_1_0_works_until_the_descriptor_goes)
{
	struct kbarrier_member *me, *other;
	unsigned int rounds = 10;
	pthread_t thread;

	refuse(SYS_ioctl, KBARRIER_IOC_CHECKED, ENOTTY);
	refuse(SYS_msync, getpagesize(), EINVAL);
	make_group(2, 0);
	me = join(0);
	thread = kbt_thread(pass_episodes, &rounds);
	AWAIT(group_number(&pages, "sleeps"));
	for (unsigned int i = 0; i < 2 * rounds; i++)
		CHECK(kbarrier_wait(me) >= 0);
	kbt_thread_join(thread);

	make_group(2, 0);
	me = join(0);
	make_mistake(REUSES_FOR_A_GROUP);
	CHECK_EQ(-EBADF, kbarrier_join(group, 1, &other));
	CHECK_EQ(-EBADF, kbarrier_wait(me));
	kbarrier_leave(me);
	CHECK_EQ(0, group_describe(decoy.fd).joined);
}

MAIN_WITH(seccomp, prctl(PR_GET_SECCOMP) >= 0)
