// SPDX-License-Identifier: MIT
/*
 * GCC's and LLVM's OpenMP runtimes. They export the same names, so a sample
 * loads the one it needs, and makes the call that the runtime's own compiler
 * emits for "#pragma omp barrier".
 */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench.h"

/* libomp's ident_t: where in the source a construct is. */
static const struct location {
	int32_t reserved1, flags, reserved2, reserved3;
	const char *source;
} location = { .flags = 0x22 /* explicit barrier */, .source = ";;;0;0;;" };

static void *runtime;
static void (*gomp_barrier)(void);
static void (*kmpc_barrier)(const struct location *where, int32_t thread);

static void *symbol(const char *name)
{
	void *address = dlsym(runtime, name);

	if (!address)
		sample_fail(dlerror(), 0);
	return address;
}

static int query(const char *name)
{
	return ((int (*)(void))symbol(name))();
}

static bool option(struct kbarrier_attr *attr, const char *word)
{
	if (!strcmp(word, "active"))
		attr->wait = KBARRIER_WAIT_SPIN;
	else if (!strcmp(word, "passive"))
		attr->wait = KBARRIER_WAIT_SLEEP;
	else
		return false;
	return true;
}

static void load(const char *library)
{
	bool spin = contender.attr.wait == KBARRIER_WAIT_SPIN;

	if (contender.attr.wait)
		setenv("OMP_WAIT_POLICY", spin ? "active" : "passive", 1);
	runtime = dlopen(library, RTLD_NOW);
	if (!runtime)
		sample_fail(dlerror(), 0);
}

static void region(void *unused __attribute__((unused)))
{
	if (query("omp_get_num_threads") != (int)sample->count)
		sample_fail("OpenMP gave too few threads", 0);
	sample_member(query("omp_get_thread_num"));
}

static void spawn(void)
{
	void (*parallel)(void (*fn)(void *), void *data, unsigned int threads,
			 unsigned int flags) = symbol("GOMP_parallel");

	parallel(region, NULL, sample->count, 0);
}

static void libgomp_open(void)
{
	load("libgomp.so.1");
	gomp_barrier = symbol("GOMP_barrier");
}

static void libgomp_wait(void *unused __attribute__((unused)))
{
	gomp_barrier();
}

static void libgomp_member(struct member *m)
{
	member_loop(m, libgomp_wait, NULL);
}

const struct barrier barrier_libgomp = {
	.name = "libgomp",
	.role = ROLE_PEER,
	.threads_only = true,
	.option = option,
	.open = libgomp_open,
	.spawn = spawn,
	.member = libgomp_member,
};

static void libomp_open(void)
{
	char name[64];

	load("libomp.so.5");
	kmpc_barrier = symbol("__kmpc_barrier");

	/* Its first call makes a file that a killed sample would leave. */
	query("omp_get_max_threads");
	snprintf(name, sizeof(name), "/__KMP_REGISTERED_LIB_%d_%u", getpid(),
		 getuid());
	shm_unlink(name);
}

static void libomp_wait(void *thread)
{
	kmpc_barrier(&location, *(int32_t *)thread);
}

static void libomp_member(struct member *m)
{
	int32_t (*number)(const struct location *where) =
		symbol("__kmpc_global_thread_num");
	int32_t thread = number(&location);

	member_loop(m, libomp_wait, &thread);
}

const struct barrier barrier_libomp = {
	.name = "libomp",
	.role = ROLE_PEER,
	.threads_only = true,
	.option = option,
	.open = libomp_open,
	.spawn = spawn,
	.member = libomp_member,
};
