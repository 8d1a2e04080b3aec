// SPDX-License-Identifier: GPL-2.0
/* After dlclose(), a thread that has joined can still end, and fork. */
#include <dlfcn.h>

#include <kselftest_harness.h>

#include "../common/check.h"
#include "../common/task.h"

static void *use(void *path)
{
	void *plugin = dlopen(path, RTLD_NOW);
	int (*join)(void);
	pid_t pid;

	if (!plugin)
		FAIL("%s", dlerror());
	join = dlsym(plugin, "plugin_join");
	CHECK_EQ(0, join());
	CHECK_EQ(0, dlclose(plugin));
	pid = kbt_fork();
	if (!pid)
		_exit(0);
	kbt_reap(pid);
	return NULL;
}

TEST(with_the_shared_library)
{
	kbt_thread_join(kbt_thread(use, "./shared.so"));
}

TEST(with_a_static_copy)
{
	kbt_thread_join(kbt_thread(use, "./static.so"));
}

TEST_HARNESS_MAIN
