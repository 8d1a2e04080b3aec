// SPDX-License-Identifier: GPL-2.0
/* The library leaves alone what is the program's, whatever that does. */
#include <sys/resource.h>
#include <sys/wait.h>

#include "../common/matrix.h"
#include "confine.h"
#include "group.h"
#include "lockstep.h"
#include "named.h"

#define OWN_FDS 16

static struct kbarrier *group;
static struct kbarrier_member *member;

MATRIX(program, KBT_DEFAULT, KBT_DEFAULT);

/* The program's handlers. Being first, they run within the library's. */
static void (*before_fork)(void), (*in_child)(void);

static void call_before_fork(void)
{
	if (before_fork)
		before_fork();
}

static void call_in_child(void)
{
	if (in_child)
		in_child();
}

static void __attribute__((constructor(101))) register_handlers(void)
{
	pthread_atfork(call_before_fork, NULL, call_in_child);
}

static unsigned int cue, done;

static void *join_on_cue(void *unused)
{
	AWAIT(OBSERVE(cue));
	kbarrier_leave(join(group, 0));
	ANNOUNCE(done);
	kbt_linger();
}

/* As one that takes a mutex which that thread holds. */
static void await_the_join(void)
{
	ANNOUNCE(cue);
	AWAIT(OBSERVE(done));
}

static bool make_a_group(void)
{
	return pass(join(new_group(1, NULL), 0));
}

TEST_F(program, has_a_fork_handler_that_waits_for_a_caller)
{
	group = new_group(2, &self->attr);
	kbt_thread(join_on_cue, NULL);
	before_fork = await_the_join;
	ASSERT_TRUE(works_in_child(make_a_group));
}

static void let_go(void)
{
	kbarrier_leave(member);
	kbarrier_close(group);
}

TEST_F(program, has_a_fork_handler_that_drops_a_member)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);

	group = lockstep.group;
	member = lockstep.members[0];
	in_child = let_go;
	ASSERT_TRUE(works_in_child(make_a_group));
	ASSERT_EQ(1, lockstep_pass(&lockstep));
}

TEST_F(program, forks_without_handlers)
{
	struct lockstep lockstep = lockstep_join(new_group(2, &self->attr), -1);
	pid_t pid = raw_fork();

	if (!pid) {
		lockstep_finish(&lockstep);
		_exit(0);
	}
	kbt_reap(pid);
	ASSERT_EQ(1, lockstep_pass(&lockstep));
}

static void *come_and_go(void *attr)
{
	while (!OBSERVE(done)) {
		struct kbarrier *own = new_group(2, attr);
		struct kbarrier_member *me = join(own, 0);

		kbarrier_close(own);
		kbarrier_leave(me);
	}
	return NULL;
}

/* The sanitizers' allocators are not safe for this. */
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
TEST_F(program, forks_while_another_thread_is_in_a_call)
{
	pthread_t thread = kbt_thread(come_and_go, &self->attr);

	for (unsigned int i = kbt_scaled(300); i; i--)
		ASSERT_TRUE(works_in_child(make_a_group));
	ANNOUNCE(done);
	kbt_thread_join(thread);
}
#endif

static bool has_its_descriptors(void)
{
	check_own_descriptors(OWN_FDS);
	return true;
}

TEST_F(program, reuses_our_descriptors)
{
	struct lockstep lockstep = lockstep_join(open_named(2, &self->attr),
						 -1);

	ASSERT_LE(0, kbarrier_member_fd(lockstep.members[0]));
	ASSERT_EQ(0, kbarrier_unlink(lockstep.group));
	lose_descriptors(OWN_FDS);

	ASSERT_EQ(-EBADF, kbarrier_member_fd(lockstep.members[0]));
	ASSERT_EQ(0, kbarrier_arrive(lockstep.members[0]));
	ASSERT_EQ(1, lockstep_pass(&lockstep));
	ASSERT_TRUE(works_in_child(has_its_descriptors));
	lockstep_finish(&lockstep);
	check_own_descriptors(OWN_FDS);
}

TEST_F(program, makes_a_group_with_the_numbers_of_a_lost_one)
{
	struct lockstep old, new;
	int fd;

	lose_descriptors(0);
	old = lockstep_join(new_group(2, &self->attr), -1);
	fd = kbarrier_member_fd(old.members[0]);
	lose_descriptors(0);
	new = lockstep_join(new_group(2, &self->attr), -1);
	ASSERT_EQ(fd, kbarrier_member_fd(new.members[0]));

	lockstep_finish(&old);
	ASSERT_EQ(0, kbarrier_arrive(new.members[0]));
	ASSERT_EQ(0, kbarrier_arrive(new.members[1]));
	AWAIT(readable(fd));
	ASSERT_EQ(1, lockstep_pass(&new));
}

static bool enter_a_user_namespace(void)
{
	return !unshare(CLONE_NEWUSER);
}

static bool join_and_enter_a_user_namespace(void)
{
	join(group, 0);
	CHECK_EQ(0, kbarrier_join_process(group, 1, &member));
	CHECK_EQ(-ETIMEDOUT, wait_for(member, 20 * KBT_MS));
	return enter_a_user_namespace();
}

TEST_F(program, enters_a_user_namespace)
{
	if (!works_in_child(enter_a_user_namespace))
		SKIP(return, "needs user namespaces");
	group = new_group(2, &self->attr);
	ASSERT_TRUE(works_in_child(join_and_enter_a_user_namespace));
}

TEST_F(program, changes_its_user)
{
	pid_t pid;

	if (geteuid())
		SKIP(return, "needs root");
	group = new_group(3, &self->attr);
	member = join(group, 0);
	pid = kbt_fork();
	if (!pid) {
		struct kbarrier_member *before = join(group, 1);

		/* The C library waits for our helper thread to change too. */
		CHECK(kbarrier_member_fd(before) >= 0);
		CHECK_EQ(0, setuid(NOBODY));
		CHECK_EQ(0, kbarrier_arrive(before));
		pass(join(group, 2));
		_exit(0);
	}
	pass(member);
	kbt_reap(pid);
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(member));
}

TEST_F(program, has_robust_mutexes)
{
	pthread_mutex_t *mutexes = kbt_shared(4 * sizeof(*mutexes));
	pthread_mutexattr_t attr;
	pid_t pid;

	if (!deaths_wake_sleepers())
		SKIP(return, "needs robust futexes");
	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	pthread_mutexattr_setrobust(&attr, PTHREAD_MUTEX_ROBUST);
	for (int i = 0; i < 4; i++)
		ASSERT_EQ(0, pthread_mutex_init(&mutexes[i], &attr));
	group = new_group(2, &self->attr);
	member = join(group, 0);

	pid = kbt_fork();
	if (!pid) {
		struct kbarrier_member *other;

		pthread_mutex_lock(&mutexes[0]);
		pthread_mutex_lock(&mutexes[1]);
		other = join(new_group(1, &self->attr), 0);
		pthread_mutex_lock(&mutexes[2]);
		join(group, 1);
		pthread_mutex_lock(&mutexes[3]);
		pthread_mutex_unlock(&mutexes[0]);
		kbarrier_leave(other);
		pthread_mutex_unlock(&mutexes[2]);
		_exit(0);
	}
	ASSERT_EQ(-EOWNERDEAD, kbarrier_wait(member));
	kbt_reap(pid);
	for (int i = 0; i < 4; i++)
		ASSERT_EQ(i % 2 ? EOWNERDEAD : 0,
			  pthread_mutex_trylock(&mutexes[i]));
}

MATRIX_ON(files, KBT_ONLY(KBARRIER_BACKEND_FUTEX), KBT_DEFAULT, KBT_DEFAULT);

static bool create_under_a_small_limit(void)
{
	struct kbarrier_attr attr = { .backend = KBARRIER_BACKEND_FUTEX };
	struct rlimit limit = { 100, 100 };

	CHECK_EQ(0, setrlimit(RLIMIT_FSIZE, &limit));
	return kbarrier_create(2, &attr, &group) == -EFBIG;
}

TEST_F(files, have_a_limited_size)
{
	ASSERT_TRUE(works_in_child(create_under_a_small_limit));
}

TEST_HARNESS_MAIN
