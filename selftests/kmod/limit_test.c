// SPDX-License-Identifier: GPL-2.0
/* Limits for each user and for the machine, and the charge to a cgroup. */
#include <sys/stat.h>

#include "harness.h"

#define MAX_GROUPS "/sys/module/kbarrier/parameters/max_groups"
#define MAX_MEMORY "/sys/module/kbarrier/parameters/max_memory"
#define MAX_TOTAL "/sys/module/kbarrier/parameters/max_total_memory"
#define CGROUP "/sys/fs/cgroup/kbarrier_test"

/* Whether a cgroup pays for sysfs with unused memory of the same size. */
static bool ballast;

/* What a group counts for, as documented. */
static long long cost(const struct group *group)
{
	return group->info.size +
	       ((8192 + 2048 * group->info.shape.count) << ballast);
}

static struct kbarrier_usage_args usage(void)
{
	struct kbarrier_usage_args args;

	memset(&args, 0xa5, sizeof(args));
	CHECK_EQ(0, device_ioctl(KBARRIER_IOC_USAGE, &args));
	for (int i = 0; i < ARRAY_SIZE(args.pad); i++)
		CHECK_EQ(0, args.pad[i]);
	return args;
}

static long long field(const char *path, const char *label)
{
	const char *text = strstr(file_text(path), label);

	CHECK(text);
	return strtoll(text + strlen(label), NULL, 10);
}

static int create_small(void)
{
	return raw_create(1, KBARRIER_ALG_CENTRAL, 0, NULL);
}

/* Such a group is large, but has few pages until it is used. */
static int create_large(void)
{
	return raw_create(KBARRIER_COUNT_LIMIT, KBARRIER_ALG_RING,
			  KBARRIER_GROUP_NUMA, NULL);
}

TEST(memory_runs_out_at_the_limit_in_force)
{
	long long limit = file_number(MAX_MEMORY), created = 1;
	long long room = file_number(MAX_TOTAL) - usage().total_memory.used;
	struct group first;
	int fd;

	if (geteuid())
		SKIP(return, "needs root");
	become(USER_B);
	first = group_attach(create_large());
	while ((fd = create_large()) >= 0)
		created++;
	CHECK_EQ(-EDQUOT, fd);
	CHECK_EQ((room < limit ? room : limit) / cost(&first), created);
	group_close(&first);
	CHECK(create_large() >= 0);
}

FIXTURE(guest) {
	long long groups, memory, total;
};

FIXTURE_SETUP(guest)
{
	self->groups = file_number(MAX_GROUPS);
	self->memory = file_number(MAX_MEMORY);
	self->total = file_number(MAX_TOTAL);
}

FIXTURE_TEARDOWN(guest)
{
	become(0);
	file_write(MAX_GROUPS, "%lld", self->groups);
	file_write(MAX_MEMORY, "%lld", self->memory);
	file_write(MAX_TOTAL, "%lld", self->total);
}

TEST_F(guest, defaults)
{
	/* This leaves out what the kernel kept for itself at boot. */
	long long usable = 1024 * field("/proc/meminfo", "MemTotal:");

	CHECK(self->total >= usable / 2 && self->total < usable * 2 / 3);
	CHECK_EQ(16384, self->groups);
	CHECK_EQ(1LL << (30 + ballast), self->memory);
}

TEST_F(guest, groups_are_counted_per_user_while_they_hold_memory)
{
	struct group group;
	long long created;
	int poller;

	file_write(MAX_GROUPS, "2");
	become(USER_A);
	group = group_new(1, 0);
	CHECK(create_small() >= 0);
	created = stat_number("groups_created");
	CHECK_EQ(-EDQUOT, raw_create(1, KBARRIER_ALG_RING, 0, "name"));
	CHECK_EQ(-ENOENT, raw_open("name"));
	CHECK_EQ(created, stat_number("groups_created"));

	become(USER_B);
	CHECK(create_small() >= 0);

	become(USER_A);
	poller = raw_poll_fd(&group, 0);
	group_close(&group);
	CHECK_EQ(-EDQUOT, create_small());
	close(poller);
	CHECK(create_small() >= 0);
}

TEST_F(guest, a_dismissed_member_holds_nothing_of_its_group)
{
	struct worker owner;

	file_write(MAX_GROUPS, "1");
	become(USER_A);
	worker_start(&owner);
	for (unsigned int i = kbt_scaled(1000); i; i--) {
		struct group group = group_new(1, 0);

		CHECK_EQ(0, worker_call(&owner,
					i % 2 ? raw_join : raw_join_process,
					&group, 0));
		CHECK_EQ(-EDQUOT, create_small());
		CHECK_EQ(0, raw_dismiss(&group, 0));
		group_close(&group);
	}
	worker_end(&owner);
}

/* Creates a group as USER_B, in a user namespace that @maker has made. */
static void check_create_in_namespace(uid_t maker, int expected)
{
	pid_t child = kbt_fork();
	char path[32];
	int status;

	if (!child) {
		become(maker);
		CHECK_EQ(0, unshare(CLONE_NEWUSER));
		raise(SIGSTOP);
		CHECK_EQ(0, setuid(0));
		status = create_small();
		CHECK_EQ(expected, status < 0 ? status : 0);
		_exit(0);
	}
	CHECK_EQ(child, waitpid(child, &status, WUNTRACED));
	snprintf(path, sizeof(path), "/proc/%d/uid_map", child);
	file_write(path, "0 %d 1\n", USER_B);
	CHECK_EQ(0, kill(child, SIGCONT));
	kbt_reap(child);
}

TEST_F(guest, a_user_namespace_adds_nothing_to_its_makers_limits)
{
	file_write(MAX_GROUPS, "1");
	CHECK(create_small() >= 0);
	become(USER_A);
	CHECK(create_small() >= 0);
	become(0);
	check_create_in_namespace(USER_A, -EDQUOT);
	check_create_in_namespace(0, 0);
}

TEST_F(guest, memory_is_counted_to_the_byte)
{
	struct group group = group_new(1, 0);

	file_write(MAX_MEMORY, "%lld", cost(&group) - 1);
	become(USER_A);
	CHECK_EQ(-EDQUOT, create_small());
	become(0);
	file_write(MAX_MEMORY, "%lld", cost(&group));
	become(USER_A);
	CHECK(create_small() >= 0);
	CHECK_EQ(-EDQUOT, create_small());
}

TEST_F(guest, all_users_share_the_machines_limit)
{
	struct group group = group_new(1, 0);

	file_write(MAX_TOTAL, "%lld", 3 * cost(&group) - 1);
	become(USER_A);
	CHECK(create_small() >= 0);
	become(USER_B);
	CHECK_EQ(-EDQUOT, create_small());
	become(0);
	CHECK_EQ(-EDQUOT, create_small());

	file_write(MAX_TOTAL, "%lld", 3 * cost(&group));
	become(USER_B);
	CHECK(create_small() >= 0);
	CHECK_EQ(-EDQUOT, create_small());
	group_close(&group);
	CHECK(create_small() >= 0);
}

static void check_usage(int groups, long long memory, long long total)
{
	struct kbarrier_usage_args args = usage();

	CHECK_EQ(groups, args.groups.used);
	CHECK_EQ(memory, args.memory.used);
	CHECK_EQ(total, args.total_memory.used);
	CHECK_EQ(file_number(MAX_GROUPS), args.groups.limit);
	CHECK_EQ(file_number(MAX_MEMORY), args.memory.limit);
	CHECK_EQ(file_number(MAX_TOTAL), args.total_memory.limit);
}

TEST_F(guest, a_user_is_told_its_own_use_and_the_machines)
{
	struct group small, large;

	become(USER_A);
	small = group_new(1, 0);
	large = group_new(100, 0);
	check_usage(2, cost(&small) + cost(&large),
		    cost(&small) + cost(&large));
	group_close(&small);
	check_usage(1, cost(&large), cost(&large));
	become(USER_B);
	check_usage(0, 0, cost(&large));
}

static void enter_cgroup(void)
{
	file_write("/sys/fs/cgroup/cgroup.subtree_control", "+memory");
	CHECK_EQ(0, mkdir(CGROUP, 0755));
	file_write(CGROUP "/cgroup.procs", "0");
}

static void leave_cgroup(void)
{
	file_write("/sys/fs/cgroup/cgroup.procs", "0");
	CHECK_EQ(0, rmdir(CGROUP));
}

static long long charged(void)
{
	return file_number(CGROUP "/memory.current");
}

/* A cgroup is charged in batches, and each CPU keeps one in stock. */
static long long batch(void)
{
	return 64LL * getpagesize();
}

TEST_F(guest, memory_is_charged_to_the_cgroup)
{
	const long long slack = batch() * (kbt_cpus() + 1);
	long long before;
	struct group group;

	enter_cgroup();
	before = charged();
	group = group_attach(raw_create(KBARRIER_COUNT_LIMIT,
					KBARRIER_ALG_DISSEMINATION, 0, NULL));
	CHECK(group.info.size > 3 * slack);
	CHECK(charged() > before + group.info.size - slack);
	group_close(&group);
	AWAIT(charged() < before + group.info.size / 2);
	leave_cgroup();
}

TEST_F(guest, a_staging_area_is_charged_and_limited)
{
	const long long area = 16 << 20;
	long long before;

	enter_cgroup();
	before = charged();
	CHECK(raw_create(32, KBARRIER_ALG_COUNTER, KBARRIER_GROUP_DATA, NULL) >=
	      0);
	CHECK(charged() > before + area - batch() * (kbt_cpus() + 1));
	leave_cgroup();

	file_write(MAX_MEMORY, "%lld", area);
	become(USER_A);
	CHECK_EQ(-EDQUOT, raw_create(32, KBARRIER_ALG_COUNTER,
				     KBARRIER_GROUP_DATA, NULL));
	CHECK(raw_create(32, KBARRIER_ALG_COUNTER, 0, NULL) >= 0);
}

static long long charged_slab(void)
{
	return field(CGROUP "/memory.stat", "\nslab ");
}

TEST_F(guest, process_members_are_charged_to_the_cgroup)
{
	const int count = 512, least = 32; /* bytes each */
	struct group group = group_new(count, DYNAMIC);

	/* What a rank keeps from its first join is paid for outside. */
	for (int rank = 0; rank < count; rank++) {
		CHECK_EQ(rank, raw_join(&group, rank));
		CHECK_EQ(0, raw_leave(&group, rank));
	}
	enter_cgroup();
	for (int rank = 0; rank < count; rank++)
		CHECK_EQ(rank, raw_join_process(&group, rank));
	AWAIT(charged_slab() >= count * least);
	leave_cgroup();
}

/* The slab memory that the cgroup does not pay for. */
static long long uncharged(void)
{
	return 1024 * field("/proc/meminfo", "\nSlab:") - charged_slab();
}

TEST_F(guest, sysfs_is_charged_to_the_cgroup)
{
	/* A rank has seven nodes, which have owners. */
	const int count = 512, least = 7 * 160;
	struct group group;

	become(USER_A);
	group = group_new(count, DYNAMIC);
	become(0);
	enter_cgroup();
	for (int rank = 0; rank < count; rank++) {
		CHECK_EQ(rank, raw_join(&group, rank));
		CHECK_EQ(0, raw_leave(&group, rank));
	}
	AWAIT(charged_slab() >= count * least);
	group_close(&group);
	AWAIT(charged_slab() < count * least / 2);
	leave_cgroup();
}

OPTIONAL(measuring);

/* Each figure is the mean over as many full groups as have 4096 members. */
TEST_F(measuring, the_limit_counts_no_less_than_a_group_takes)
{
	enter_cgroup();
	/* A sysfs node is larger when root does not own it. */
	become(USER_A);
	for (int count = 64; count <= KBARRIER_COUNT_LIMIT; count *= 8) {
		long long paid = -charged(), unpaid = -uncharged();
		int groups = KBARRIER_COUNT_LIMIT / count;
		struct group group;

		for (int i = 0; i < groups; i++) {
			group = group_new(count, 0);
			for (int rank = 0; rank < count; rank++)
				CHECK_EQ(rank, raw_join(&group, rank));
		}
		paid = (paid + charged()) / groups;
		unpaid = (unpaid + uncharged()) / groups;
		TH_LOG("%d ranks: map %u, cgroup %lld, other %lld, cost %lld",
		       count, group.info.size, paid, unpaid, cost(&group));
		CHECK(paid + unpaid <= cost(&group) + batch() / groups);
		CHECK(unpaid <= (ballast ? paid : paid / 8));
	}
	become(0);
	leave_cgroup();
}

int main(int argc, char **argv)
{
	ballast = !kernel_has_symbol("kmem_cache_charge");
	if (!in_guest())
		OMIT(guest);
	/* This one is slow, and KASAN makes every object larger. */
	if (!in_guest() || kbt_scaled(100) < 100 ||
	    kernel_has_symbol("kasan_report"))
		OMIT(measuring);
	return test_harness_run(argc, argv);
}
