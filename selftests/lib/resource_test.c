// SPDX-License-Identifier: GPL-2.0
/*
 * Running out of memory, descriptors or threads at each point where the library
 * needs one gives the right error, leaks nothing, and can be retried.
 */
#include <sys/resource.h>

#include "../common/matrix.h"
#include "group.h"
#include "named.h"
#include "lockstep.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

/* The linker's --wrap sends the library's calls to the wrap_ functions. */
extern typeof(aligned_alloc) real_aligned_alloc asm("__real_aligned_alloc");
extern typeof(aligned_alloc) wrap_aligned_alloc asm("__wrap_aligned_alloc");
extern typeof(calloc) real_calloc asm("__real_calloc");
extern typeof(calloc) wrap_calloc asm("__wrap_calloc");
extern typeof(mmap) real_mmap asm("__real_mmap");
extern typeof(mmap) wrap_mmap asm("__wrap_mmap");
extern typeof(pthread_create) real_pthread_create asm("__real_pthread_create");
extern typeof(pthread_create) wrap_pthread_create asm("__wrap_pthread_create");

/* How many allocations succeed before one fails, or -1 for all. */
static int allocations = -1;
static bool no_threads;

static bool out_of_memory(void)
{
	if (allocations < 0 || allocations--)
		return false;
	errno = ENOMEM;
	return true;
}

void *wrap_aligned_alloc(size_t alignment, size_t size)
{
	return out_of_memory() ? NULL : real_aligned_alloc(alignment, size);
}

void *wrap_calloc(size_t count, size_t size)
{
	return out_of_memory() ? NULL : real_calloc(count, size);
}

void *wrap_mmap(void *at, size_t size, int prot, int flags, int fd, off_t from)
{
	if (out_of_memory())
		return MAP_FAILED;
	return real_mmap(at, size, prot, flags, fd, from);
}

int wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attr,
			void *(*fn)(void *), void *arg)
{
	/* In a static program, the C library's allocations are wrapped too. */
	allocations = -1;
	return no_threads ? EAGAIN : real_pthread_create(thread, attr, fn, arg);
}

static void ration_memory(int ration)
{
	allocations = ration;
}

static void ration_descriptors(int ration)
{
	struct rlimit limit;

	CHECK_EQ(0, getrlimit(RLIMIT_NOFILE, &limit));
	limit.rlim_cur = limit.rlim_max;
	if (ration >= 0) {
		int lowest_free = dup(STDERR_FILENO);

		close(lowest_free);
		limit.rlim_cur = lowest_free + ration;
	}
	CHECK_EQ(0, setrlimit(RLIMIT_NOFILE, &limit));
}

/* Open descriptors, and mappings of groups. */
static unsigned int holdings(void)
{
	unsigned int count = kbt_count_entries("/proc/self/fd");
	FILE *maps = fopen("/proc/self/maps", "re");
	char line[512];

	CHECK(maps);
	while (fgets(line, sizeof(line), maps))
		count += !!strstr(line, " rw-s ");
	fclose(maps);
	return count;
}

static void check_no_leak(unsigned int before)
{
	CHECK_EQ(before, holdings());
#ifdef __SANITIZE_ADDRESS__
	CHECK_EQ(0, __lsan_do_recoverable_leak_check());
#endif
}

enum call {
	CREATE,
	OPEN,
	IMPORT,
	JOIN,
	MEMBER_FD
};

struct things {
	struct kbarrier *created, *opened, *imported;
	struct kbarrier_member *me;
};

static int make(enum call call, const struct kbarrier_attr *attr,
		struct things *things)
{
	switch (call) {
	case CREATE:
		return kbarrier_create(1, attr, &things->created);
	case OPEN:
		return kbarrier_open(own_name(), 1, attr, &things->opened);
	case IMPORT:
		return kbarrier_import(kbarrier_group_fd(things->created), attr,
				       &things->imported);
	case JOIN:
		return kbarrier_join(things->imported, 0, &things->me);
	default:
		return kbarrier_member_fd(things->me);
	}
}

/* Gives each call a larger ration until it succeeds. Counts the failures. */
static unsigned int starve(const struct kbarrier_attr *attr,
			   void (*set_ration)(int), int error)
{
	unsigned int before = holdings(), failures = 0;
	struct things things = {};

	for (enum call call = CREATE; call <= MEMBER_FD; call++) {
		for (int ration = 0;; ration++, failures++) {
			struct things old = things;
			unsigned int held = holdings();
			int ret;

			kbt_context("(call %d, ration %d)", call, ration);
			set_ration(ration);
			ret = make(call, attr, &things);
			set_ration(-1);
			if (ret >= 0)
				break;
			CHECK_EQ(error, ret);
			CHECK_EQ(held, holdings());
			CHECK_EQ(0, memcmp(&old, &things, sizeof(old)));
		}
	}

	CHECK_EQ(KBARRIER_SERIAL, kbarrier_wait(things.me));
	kbarrier_leave(things.me);
	kbarrier_close(things.created);
	kbarrier_close(things.opened);
	kbarrier_close(things.imported);
	check_no_leak(before);
	return failures;
}

MATRIX(shortage, KBT_SPLIT, KBT_DEFAULT);

TEST_F(shortage, of_memory)
{
	ASSERT_LE(4U, starve(&self->attr, ration_memory, -ENOMEM));
}

TEST_F(shortage, of_descriptors)
{
	ASSERT_LE(4U, starve(&self->attr, ration_descriptors, -EMFILE));
}

MATRIX_ON(watcher, KBT_ONLY(KBARRIER_BACKEND_FUTEX), KBT_DEFAULT, KBT_DEFAULT);

TEST_F(watcher, shortage_of_threads)
{
	struct kbarrier_member *me = join(new_group(1, &self->attr), 0);
	unsigned int before = holdings();

	no_threads = true;
	ASSERT_EQ(-EAGAIN, kbarrier_member_fd(me));
	check_no_leak(before);
	no_threads = false;
	ASSERT_EQ(0, kbarrier_arrive(me));
	AWAIT(readable(kbarrier_member_fd(me)));
}

MATRIX(plenty, KBT_ALGORITHMS, KBT_DEFAULT);

TEST_F(plenty, nothing_leaks_from_a_broken_group)
{
	unsigned int before = holdings();
	struct lockstep lockstep = lockstep_join(open_named(3, &self->attr), 2);

	die_in_a_thread(lockstep.group, 2);
	lockstep_fail(&lockstep, -EOWNERDEAD);
	lockstep_finish(&lockstep);
	check_no_leak(before);
}

TEST_HARNESS_MAIN
