// SPDX-License-Identifier: MIT
/*
 * The light barrier. Its calls are looked up by name, so that this program also
 * starts on a build of the library that lacks them.
 */
#include <dlfcn.h>

#include "bench.h"

static struct kbarrier_light *light;
static typeof(kbarrier_light_init) *call_init;
static typeof(kbarrier_light_wait) *call_wait;
static typeof(kbarrier_light_destroy) *call_destroy;

static void light_open(void)
{
	call_init = dlsym(RTLD_DEFAULT, "kbarrier_light_init");
	call_wait = dlsym(RTLD_DEFAULT, "kbarrier_light_wait");
	call_destroy = dlsym(RTLD_DEFAULT, "kbarrier_light_destroy");
	if (!call_init || !call_wait || !call_destroy)
		sample_fail("this library has no light barrier", 0);
	light = sample_alloc(sizeof(*light));
	sample_check("kbarrier_light_init",
		     call_init(light, sample->count, NULL));
}

static void light_wait(void *barrier)
{
	int ret = call_wait(barrier);

	if (ret < 0)
		sample_fail("kbarrier_light_wait", -ret);
}

static void light_member(struct member *m)
{
	member_loop(m, light_wait, light);
}

static void light_init_destroy(void *barrier)
{
	if (call_init(barrier, 2, NULL) || call_destroy(barrier))
		sample_fail("init or destroy", 0);
}

static void light_init_only(struct member *m)
{
	member_loop(m, light_init_destroy, sample_alloc(sizeof(*light)));
}

const struct barrier barrier_light = {
	.name = "light",
	.threads_only = true,
	.baseline = "kbarrier",
	.open = light_open,
	.member = light_member,
	.init_only = light_init_only,
};
