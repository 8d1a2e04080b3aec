// SPDX-License-Identifier: GPL-2.0
/* What a new group looks like, how it is shared, and how long it lives. */
#include <sys/socket.h>

#include "harness.h"

static bool all_zero(const void *memory, size_t size)
{
	const char *bytes = memory;

	return !bytes[0] && !memcmp(bytes, bytes + 1, size - 1);
}

static void check_new_group(__u32 count, __u32 algorithm, __u32 flags)
{
	struct kbarrier_header header = {
		.magic = KBARRIER_MAGIC,
		.shape = { count, algorithm, 0, flags, 0, getpagesize() },
		.name = "a name",
	};
	struct group group;

	kbt_context("%s, count %u, flags %#x", kbarrier_alg_name(algorithm),
		    count, flags);
	group = group_attach(raw_create(count, algorithm, flags, header.name));
	header.shape.fanin = kbarrier_alg_has_fanin(algorithm) ? 2 : 0;
	header.shape.cpus = group.info.shape.cpus;

	CHECK(header.shape.cpus >= kbt_cpus());
	CHECK(!memcmp(&header.shape, &group.info.shape, sizeof(header.shape)));
	CHECK(all_zero(group.info.pad, sizeof(group.info.pad)));
	CHECK_EQ(0, group.info.joined);
	CHECK(!memcmp(&header, group.head, sizeof(header)));
	CHECK(all_zero(&group.head->control, group.info.size - sizeof(header)));
	CHECK_TEXT(kbarrier_alg_name(algorithm), &group, "algorithm");
	CHECK_EQ(count, group_number(&group, "count"));
	CHECK_EQ(count - 1, raw_join(&group, count - 1));
	CHECK_EQ(0, raw_leave(&group, count - 1));
	/* The next group must not be given these bytes. */
	memset(group.head, 0xa5, group.info.size);
	group_close(&group);
}

TEST(starts_with_a_header_and_zeros)
{
	for (__u32 alg = KBARRIER_ALG_COUNTER; alg <= KBARRIER_ALG_RING;
	     alg++) {
		check_new_group(1, alg, 0);
		check_new_group(65, alg, KBARRIER_GROUP_NOSLEEP);
		check_new_group(9, alg, KBARRIER_GROUP_NUMA);
	}
	check_new_group(KBARRIER_COUNT_LIMIT, KBARRIER_ALG_TOURNAMENT, 0);
	check_new_group(2, KBARRIER_ALG_CENTRAL,
			SURVIVE | KBARRIER_GROUP_COMPLETION);
}

TEST(keeps_the_fanin)
{
	struct kbarrier_create_args args = {
		{ 100, KBARRIER_ALG_DISSEMINATION, KBARRIER_FANIN_LIMIT },
	};
	struct group group =
		group_attach(device_ioctl(KBARRIER_IOC_CREATE, &args));

	CHECK_EQ(KBARRIER_FANIN_LIMIT, group.info.shape.fanin);
}

/* Its areas may be empty, and then begin at the very end of the mapping. */
TEST(a_lone_member_joins)
{
	for (__u32 alg = KBARRIER_ALG_COUNTER; alg <= KBARRIER_ALG_RING;
	     alg++) {
		struct group group = group_attach(raw_create(1, alg, 0, ""));

		CHECK_EQ(0, raw_join(&group, 0));
		CHECK_EQ(0, raw_leave(&group, 0));
		group_close(&group);
	}
}

TEST(ids_are_not_reused)
{
	struct group first = group_new(1, 0);

	group_close(&first);
	CHECK(group_new(1, 0).info.id > first.info.id);
}

TEST(descriptors_close_on_exec)
{
	struct group group =
		group_attach(raw_create(1, KBARRIER_ALG_RING, 0, "exec"));

	CHECK_EQ(FD_CLOEXEC, fcntl(group.fd, F_GETFD));
	CHECK_EQ(FD_CLOEXEC, fcntl(raw_open("exec"), F_GETFD));
	CHECK_EQ(FD_CLOEXEC, fcntl(raw_poll_fd(&group, 0), F_GETFD));
}

TEST(is_shared_by_fork_and_over_a_socket)
{
	struct group inherited = group_new(1, 0), sent;
	int sockets[2];
	pid_t child;

	CHECK_EQ(0, socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
	child = kbt_fork();
	if (!child) {
		sent = group_attach(kbt_receive_fd(sockets[1]));
		inherited.head->root.flag.value = 7;
		sent.head->root.flag.value = 8;
		_exit(0);
	}
	sent = group_new(1, 0);
	kbt_send_fd(sockets[0], sent.fd);
	kbt_reap(child);
	CHECK_EQ(7, inherited.head->root.flag.value);
	CHECK_EQ(8, sent.head->root.flag.value);
}

TEST(lives_as_long_as_a_descriptor_or_a_mapping)
{
	long long active = stat_number("groups_active");
	long long created = stat_number("groups_created");
	struct group group =
		group_attach(raw_create(2, KBARRIER_ALG_RING, 0, "life"));
	int second = raw_open("life");

	/* A member and a poll descriptor hold only its memory. */
	CHECK_EQ(0, raw_join(&group, 0));
	CHECK(raw_poll_fd(&group, 0) >= 0);
	CHECK_EQ(created + 1, stat_number("groups_created"));

	CHECK_EQ(0, close(group.fd));
	CHECK_EQ(0, close(second));
	CHECK_EQ(active + 1, stat_number("groups_active"));
	CHECK(group_has(&group, "members/0"));
	CHECK_EQ(0, close(raw_open("life")));

	group_unmap(&group);
	CHECK_EQ(active, stat_number("groups_active"));
	CHECK(!group_has(&group, ""));
	CHECK_EQ(-ENOENT, raw_open("life"));
}

TEST_HARNESS_MAIN
