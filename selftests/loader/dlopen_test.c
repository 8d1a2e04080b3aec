// SPDX-License-Identifier: GPL-2.0
/* The shared libraries, loaded and unloaded by a program that has threads. */
#include <dlfcn.h>
#include <link.h>

#include "../common/matrix.h"

/* Of the 1.5 KiB that glibc keeps for all libraries with initial-exec TLS. */
#define MAX_TLS 128

#define CALL(function, ...) (((typeof(function) *)find(#function))(__VA_ARGS__))

static void *library;
static int started, loaded, finished, unloaded;
static struct kbarrier_light light;
static pthread_barrier_t posix;

static void load(const char *file)
{
	library = dlopen(file, RTLD_LAZY);
	if (!library)
		FAIL("%s", dlerror());
}

static void *find(const char *name)
{
	void *function = dlsym(library, name);

	CHECK(function);
	return function;
}

static void make_light(void)
{
	CHECK_EQ(0, CALL(kbarrier_light_init, &light, 2, NULL));
}

static void meet_light(void)
{
	CHECK(CALL(kbarrier_light_wait, &light) >= 0);
}

static void make_posix(void)
{
	pthread_barrierattr_t attr;

	/* This one goes to the C library, which must have been found. */
	pthread_barrierattr_init(&attr);
	pthread_barrierattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	CHECK_EQ(0, CALL(pthread_barrier_init, &posix, &attr, 1));
	CHECK(CALL(pthread_barrier_wait, &posix));
	CHECK_EQ(0, CALL(pthread_barrier_destroy, &posix));

	CHECK(find("pthread_barrier_init") != (void *)pthread_barrier_init);
	CHECK_EQ(0, CALL(pthread_barrier_init, &posix, NULL, 2));
}

static void meet_posix(void)
{
	CHECK(CALL(pthread_barrier_wait, &posix) <= 0);
}

/* For one that is only loaded: that is enough to install fork handlers. */
static __attribute__((unused)) void nothing(void)
{
}

/* clang-format off */
FIXTURE(shared) { int unused; };

FIXTURE_VARIANT(shared) {
	const char *file;
	void (*make)(void);
	void (*meet)(void);
};

FIXTURE_VARIANT_ADD(shared, library) {
	"libkbarrier.so.1", make_light, meet_light
};

FIXTURE_VARIANT_ADD(shared, pthread) {
	"libkbarrier-pthread.so", make_posix, meet_posix
};

#ifdef HAVE_MPI
FIXTURE_VARIANT_ADD(shared, mpi) { "libkbarrier-mpi.so", nothing, nothing };
#endif
/* clang-format on */

FIXTURE_SETUP(shared)
{
}

FIXTURE_TEARDOWN(shared)
{
}

static void *meet_once_loaded(void *meet)
{
	ANNOUNCE(started);
	AWAIT(OBSERVE(loaded));
	((void (*)(void))meet)();
	ANNOUNCE(finished);
	AWAIT(OBSERVE(unloaded));
	return NULL;
}

static void fork_and_reap(void)
{
	pid_t child = kbt_fork();

	if (!child)
		_exit(0);
	kbt_reap(child);
}

TEST_F(shared, thread_is_older_and_lives_longer)
{
	pthread_t thread = kbt_thread(meet_once_loaded, variant->meet);

	AWAIT(OBSERVE(started));
	load(variant->file);
	variant->make();
	ANNOUNCE(loaded);
	variant->meet();
	AWAIT(OBSERVE(finished));
	CHECK_EQ(0, dlclose(library));
	ANNOUNCE(unloaded);
	kbt_thread_join(thread);
	fork_and_reap();
}

/* Each loading would take a thread key and static TLS, and those run out. */
TEST_F(shared, stays_loaded)
{
	load(variant->file);
	CHECK_EQ(0, dlclose(library));
	EXPECT_NE(NULL, dlopen(variant->file, RTLD_LAZY | RTLD_NOLOAD));
}

static int tls_size(struct dl_phdr_info *info, size_t size, void *file)
{
	if (!strstr(info->dlpi_name, file))
		return 0;
	for (int i = 0; i < info->dlpi_phnum; i++)
		if (info->dlpi_phdr[i].p_type == PT_TLS)
			return info->dlpi_phdr[i].p_memsz;
	return 0;
}

TEST_F(shared, takes_little_static_tls)
{
	int size;

	load(variant->file);
	size = dl_iterate_phdr(tls_size, (void *)variant->file);
	EXPECT_GT(size, 0);
	EXPECT_LE(size, MAX_TLS);
}

TEST_HARNESS_MAIN
