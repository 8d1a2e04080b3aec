// SPDX-License-Identifier: GPL-2.0
/* Reading the topology, from made-up sysfs trees and from this machine. */
#include <ftw.h>
#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <sys/stat.h>

#include "../common/check.h"
#include "kselftest_harness.h"
#include "system/machine.h"
#include "system/topology.h"

#define NO_SEAT 9999

FIXTURE(sysfs) {
	char root[64];
	struct kb_machine *machine;
	struct kb_cpu_set mask;
};

FIXTURE_SETUP(sysfs)
{
	strcpy(self->root, "/tmp/kbarrier-sysfs-XXXXXX");
	ASSERT_NE(NULL, mkdtemp(self->root));
}

static int remove_entry(const char *path, const struct stat *st, int type,
			struct FTW *ftw)
{
	return remove(path);
}

FIXTURE_TEARDOWN(sysfs)
{
	free(self->machine);
	EXPECT_EQ(0, nftw(self->root, remove_entry, 8, FTW_DEPTH | FTW_PHYS));
}

/* Write a file, given as "path=content". */
static __attribute__((format(printf, 2, 3))) void put(FIXTURE_DATA(sysfs) *
							      self,
						      const char *format, ...)
{
	char path[PATH_MAX], *content = path;
	int length = sprintf(path, "%s/", self->root);
	FILE *stream;
	va_list args;

	va_start(args, format);
	vsnprintf(path + length, sizeof(path) - length, format, args);
	va_end(args);
	strsep(&content, "=");

	for (char *p = path + length; (p = strchr(p, '/')); *p++ = '/') {
		*p = '\0';
		mkdir(path, 0700);
	}
	stream = fopen(path, "w");
	CHECK(stream);
	fprintf(stream, "%s\n", content);
	CHECK_EQ(0, fclose(stream));
}

static void allow(FIXTURE_DATA(sysfs) * self, u32 first, u32 last)
{
	for (; first <= last; first++)
		CPU_SET_S(first, sizeof(self->mask), self->mask.bits);
}

static void expect(FIXTURE_DATA(sysfs) * self, u32 cpus, u32 cache_cpus,
		   u32 nodes)
{
	struct kb_topology topology;

	free(self->machine);
	self->machine = kb_machine_scan(self->root);
	CHECK(self->machine);
	kb_topology_of(self->machine, &self->mask, &topology);
	CHECK_EQ(cpus, topology.cpus);
	CHECK_EQ(cache_cpus, topology.cache_cpus);
	CHECK_EQ(nodes, topology.nodes);
}

static u32 seat(FIXTURE_DATA(sysfs) * self, u32 cpu, u32 count)
{
	return kb_seat_of(self->machine, &self->mask, cpu, count, NO_SEAT);
}

/* Two nodes of two caches of two cores; CPUs i and i + 8 share a core. */
static void put_server(FIXTURE_DATA(sysfs) * self)
{
	put(self, "cpu/online=0-15");
	put(self, "node/online=0-1");
	put(self, "node/node0/cpulist=0-3,8-11");
	put(self, "node/node1/cpulist=4-7,12-15");
	for (u32 cpu = 0; cpu < 16; cpu++) {
		u32 core = cpu % 8, pair = core & ~1;

		put(self, "cpu/cpu%u/topology/thread_siblings_list=%u,%u", cpu,
		    core, core + 8);
		for (u32 index = 0; index < 3; index++)
			put(self,
			    "cpu/cpu%u/cache/index%u/shared_cpu_list=%u,%u",
			    cpu, index, core, core + 8);
		put(self, "cpu/cpu%u/cache/index3/shared_cpu_list=%u-%u,%u-%u",
		    cpu, pair, pair + 1, pair + 8, pair + 9);
	}
}

TEST_F(sysfs, seats_follow_node_cache_and_core)
{
	put_server(self);
	allow(self, 0, 15);
	expect(self, 16, 4, 2);
	for (u32 cpu = 0; cpu < 16; cpu++) {
		EXPECT_EQ(cpu % 8 * 2 + cpu / 8, seat(self, cpu, 16));
		EXPECT_EQ(cpu % 8, seat(self, cpu, 8));
	}
	EXPECT_EQ(NO_SEAT, seat(self, 0, 17));
	EXPECT_EQ(NO_SEAT, seat(self, 16, 4));
	EXPECT_EQ(NO_SEAT, seat(self, -1, 4));
}

TEST_F(sysfs, mask_narrows_the_machine)
{
	put_server(self);
	allow(self, 4, 7);
	expect(self, 4, 2, 1);
	for (u32 cpu = 4; cpu < 8; cpu++)
		EXPECT_EQ(cpu - 4, seat(self, cpu, 4));
	EXPECT_EQ(5, seat(self, 5, 8));
	EXPECT_EQ(1, seat(self, 2, 4));
}

TEST_F(sysfs, pinned_creator_means_all_online)
{
	put_server(self);
	allow(self, 5, 5);
	expect(self, 16, 4, 2);
}

TEST_F(sysfs, offline_cpus_do_not_count)
{
	put_server(self);
	put(self, "cpu/online=1-3,9");
	allow(self, 0, 15);
	expect(self, 4, 2, 1);
	EXPECT_EQ(1, seat(self, 9, 4));
	EXPECT_EQ(NO_SEAT, seat(self, 0, 4));
}

TEST_F(sysfs, memory_only_nodes_do_not_count)
{
	put(self, "cpu/online=0-3");
	put(self, "node/online=0,2,255");
	put(self, "node/node0/cpulist=");
	put(self, "node/node2/cpulist=0,2");
	put(self, "node/node255/cpulist=1,3");
	expect(self, 4, 2, 2);
	EXPECT_EQ(1, seat(self, 2, 4));
}

TEST_F(sysfs, package_stands_in_for_a_cache)
{
	put(self, "cpu/online=0-4");
	put(self, "cpu/cpu0/topology/core_siblings_list=0-1");
	put(self, "cpu/cpu2/topology/core_siblings_list=2-4");
	expect(self, 5, 3, 1);
}

TEST_F(sysfs, thousands_of_cpus)
{
	put(self, "cpu/online=0-4095");
	put(self, "node/online=0-15");
	for (u32 cpu = 0; cpu < 4096; cpu += 256)
		put(self, "node/node%u/cpulist=%u-%u", 15 - cpu / 256, cpu,
		    cpu + 255);
	for (u32 cpu = 0; cpu < 4096; cpu += 64)
		put(self, "cpu/cpu%u/cache/index0/shared_cpu_list=%u-%u", cpu,
		    cpu, cpu + 63);
	expect(self, 4096, 64, 16);
	EXPECT_EQ(255, seat(self, 4095, 4096));
	allow(self, 2048, 2559);
	expect(self, 512, 64, 2);
}

TEST_F(sysfs, missing_or_garbled_tree)
{
	u32 cpus = sysconf(_SC_NPROCESSORS_ONLN);

	expect(self, cpus, cpus, 1);
	put(self, "cpu/online=none");
	expect(self, cpus, cpus, 1);
	put(self, "cpu/online=7-3,8190-999999999999");
	expect(self, 2, 2, 1);
}

static void *seat_while_cancelled(void *result)
{
	pthread_cancel(pthread_self());
	errno = EILSEQ;
	*(u32 *)result = kb_topology_seat(1, NO_SEAT);
	CHECK_EQ(EILSEQ, errno);
	return NULL;
}

TEST(first_seat_is_no_cancellation_point)
{
	u32 result = NO_SEAT;
	pthread_t thread;

	ASSERT_EQ(0,
		  pthread_create(&thread, NULL, seat_while_cancelled, &result));
	ASSERT_EQ(0, pthread_join(thread, NULL));
	EXPECT_EQ(0, result);
}

TEST(this_machine_follows_the_affinity_mask)
{
	struct kb_topology topology;
	struct kb_cpu_set mask;
	u32 cpus;

	ASSERT_EQ(0, sched_getaffinity(0, sizeof(mask), mask.bits));
	cpus = CPU_COUNT_S(sizeof(mask), mask.bits);
	kb_topology_read(&topology);
	EXPECT_EQ(cpus > 1 ? cpus : sysconf(_SC_NPROCESSORS_ONLN),
		  topology.cpus);
}

TEST_HARNESS_MAIN
