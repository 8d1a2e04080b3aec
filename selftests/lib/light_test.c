// SPDX-License-Identifier: GPL-2.0
/* Each call of the light barrier, made by one thread in a chosen order. */
#include "light.h"

static struct kbarrier_light barrier;
static unsigned int completions;

/* The barrier works one way with a completion function, and another without. */
/* clang-format off */
FIXTURE(calls) { bool completes; };

FIXTURE_VARIANT(calls) { bool completes; };

FIXTURE_VARIANT_ADD(calls, plain) { false };

FIXTURE_VARIANT_ADD(calls, completing) { true };
/* clang-format on */

FIXTURE_SETUP(calls)
{
	self->completes = variant->completes;
}

FIXTURE_TEARDOWN(calls)
{
}

static void make(unsigned int count, bool completes)
{
	completions = 0;
	light_init(&barrier, count, KBARRIER_WAIT_ADAPTIVE,
		   completes ? light_count : NULL, &completions);
}

/* An episode needs just @count arrivals. */
static void check_episode(unsigned int count)
{
	struct kbarrier_light_token tokens[8];

	for (unsigned int i = 0; i < count; i++) {
		CHECK_EQ(i, kbarrier_light_arrived(&barrier));
		if (i)
			CHECK_EQ(-ETIMEDOUT, light_try(&barrier, &tokens[0]));
		tokens[i] = light_arrive(&barrier, 1);
		CHECK_EQ(tokens[0].index + i, tokens[i].index);
	}
	CHECK_EQ(0, kbarrier_light_arrived(&barrier));
	for (unsigned int i = 0; i < count; i++)
		CHECK_EQ(i == count - 1, light_try(&barrier, &tokens[i]));
}

TEST_F(calls, the_last_arrival_is_serial)
{
	for (unsigned int count = 1; count <= 8; count++) {
		make(count, self->completes);
		for (int episode = 0; episode < 3; episode++)
			check_episode(count);
		ASSERT_EQ(self->completes ? 3 : 0, completions);
		ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
	}
}

TEST_F(calls, a_timeout_breaks_nothing)
{
	uint64_t start = kbt_now();
	struct timespec deadline = kbt_after(20 * KBT_MS);
	struct kbarrier_light_token token;

	make(2, self->completes);
	token = light_arrive(&barrier, 1);
	ASSERT_EQ(0, token.index);
	errno = EDOM;
	CHECK_EQ(-ETIMEDOUT, kbarrier_light_await(&barrier, &token, &deadline));
	CHECK_EQ(EDOM, errno);
	ASSERT_LE(20 * KBT_MS, kbt_now() - start);
	ASSERT_EQ(-EBUSY, kbarrier_light_destroy(&barrier));

	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_light_wait(&barrier));
	/* However many episodes later it looks. */
	check_episode(2);
	ASSERT_EQ(0, kbarrier_light_await(&barrier, &token, NULL));
	ASSERT_EQ(-EINVAL, light_try(&barrier, &token));
	ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
}

TEST_F(calls, arriving_for_several)
{
	struct kbarrier_light_token first, second;

	make(7, self->completes);
	first = light_arrive(&barrier, 3);
	ASSERT_EQ(0, kbarrier_light_arrive(&barrier, 2, NULL));
	ASSERT_EQ(-EINVAL, kbarrier_light_arrive(&barrier, 3, &second));
	ASSERT_EQ(-EINVAL, kbarrier_light_arrive(&barrier, 0, &second));
	ASSERT_EQ(-EINVAL, kbarrier_light_arrive(&barrier, ~0U, &second));
	ASSERT_EQ(5, kbarrier_light_arrived(&barrier));
	ASSERT_EQ(-ETIMEDOUT, light_try(&barrier, &first));

	second = light_arrive(&barrier, 2);
	ASSERT_EQ(5, second.index);
	ASSERT_EQ(0, light_try(&barrier, &first));
	ASSERT_EQ(KBARRIER_SERIAL, light_try(&barrier, &second));
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_light_arrive(&barrier, 7, NULL));
	ASSERT_EQ(self->completes ? 2 : 0, completions);
	ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
}

/* Every word of 32 bits wraps on the way. */
TEST_F(calls, the_largest_count)
{
	make(KBARRIER_LIGHT_MAX_COUNT, self->completes);
	for (int episode = 0; episode < 40; episode++) {
		struct kbarrier_light_token token =
			light_arrive(&barrier, KBARRIER_LIGHT_MAX_COUNT - 1);

		ASSERT_EQ(-ETIMEDOUT, light_try(&barrier, &token));
		ASSERT_EQ(KBARRIER_SERIAL, kbarrier_light_wait(&barrier));
		ASSERT_EQ(0, light_try(&barrier, &token));
	}
	ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
}

TEST_F(calls, dropping_out_one_by_one)
{
	struct kbarrier_light_token token;

	make(6, self->completes);
	for (unsigned int left = 6; left > 1; left--) {
		bool last = left % 2;

		check_episode(left);
		if (!last)
			ASSERT_EQ(0, kbarrier_light_drop(&barrier));
		token = light_arrive(&barrier, left - 1);
		if (last) {
			ASSERT_EQ(-ETIMEDOUT, light_try(&barrier, &token));
			ASSERT_EQ(KBARRIER_SERIAL,
				  kbarrier_light_drop(&barrier));
		}
		ASSERT_EQ(!last, light_try(&barrier, &token));
		ASSERT_EQ(-EINVAL, kbarrier_light_arrive(&barrier, left, NULL));
	}
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_light_drop(&barrier));
	ASSERT_EQ(self->completes ? 11 : 0, completions);
	ASSERT_EQ(-ECANCELED, kbarrier_light_wait(&barrier));
	ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
}

TEST_F(calls, destroying_after_a_drop)
{
	make(3, self->completes);
	ASSERT_EQ(0, kbarrier_light_drop(&barrier));
	ASSERT_EQ(0, kbarrier_light_arrive(&barrier, 1, NULL));
	ASSERT_EQ(-EBUSY, kbarrier_light_destroy(&barrier));
	ASSERT_EQ(KBARRIER_SERIAL, kbarrier_light_wait(&barrier));
	ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
}

TEST_F(calls, an_abort_spares_what_has_passed)
{
	struct kbarrier_light_token passed, failed, late;

	make(3, self->completes);
	passed = light_arrive(&barrier, 3);
	failed = light_arrive(&barrier, 2);
	ASSERT_EQ(0, kbarrier_light_abort(&barrier));
	ASSERT_EQ(0, kbarrier_light_abort(&barrier));

	/* These would fill the episode several times over. */
	for (int i = 0; i < 4; i++) {
		ASSERT_EQ(-ECANCELED, kbarrier_light_wait(&barrier));
		ASSERT_EQ(-ECANCELED,
			  kbarrier_light_arrive(&barrier, 3, &late));
		ASSERT_EQ(-EINVAL, light_try(&barrier, &late));
		ASSERT_EQ(-ECANCELED, kbarrier_light_drop(&barrier));
	}
	ASSERT_EQ(-ECANCELED, kbarrier_light_arrived(&barrier));
	ASSERT_EQ(-ECANCELED, kbarrier_light_await(&barrier, &failed, NULL));
	ASSERT_EQ(KBARRIER_SERIAL, light_try(&barrier, &passed));
	ASSERT_EQ(self->completes, completions);
	ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
}

TEST_F(calls, giving_up_after_a_timeout)
{
	struct kbarrier_light_token token;

	make(2, self->completes);
	token = light_arrive(&barrier, 1);
	ASSERT_EQ(-ETIMEDOUT, light_try(&barrier, &token));
	ASSERT_EQ(0, kbarrier_light_abort(&barrier));
	ASSERT_EQ(0, kbarrier_light_destroy(&barrier));

	make(2, self->completes);
	check_episode(2);
}

static void abort_it(struct kbarrier_light *own, void *arg)
{
	CHECK(own == &barrier);
	CHECK_EQ(2, kbarrier_light_arrived(own));
	CHECK_EQ(-EBUSY, kbarrier_light_destroy(own));
	CHECK_EQ(0, kbarrier_light_abort(own));
}

static void wait_in_it(struct kbarrier_light *own, void *token)
{
	CHECK_EQ(-EDEADLK, kbarrier_light_await(own, token, NULL));
	CHECK_EQ(-EDEADLK, kbarrier_light_wait(own));
}

TEST(the_completion_function_fails_its_episode)
{
	struct kbarrier_light_token token;

	for (int i = 0; i < 2; i++) {
		light_init(&barrier, 2, 0, i ? wait_in_it : abort_it, &token);
		token = light_arrive(&barrier, 1);
		ASSERT_EQ(-ECANCELED, kbarrier_light_wait(&barrier));
		ASSERT_EQ(-ECANCELED, light_try(&barrier, &token));
		ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
	}
}

static void check_refused(struct kbarrier_light *bad)
{
	struct kbarrier_light_token token = {};

	CHECK_EQ(-EINVAL, kbarrier_light_wait(bad));
	CHECK_EQ(-EINVAL, kbarrier_light_arrive(bad, 1, &token));
	CHECK_EQ(-EINVAL, kbarrier_light_await(bad, &token, NULL));
	CHECK_EQ(-EINVAL, kbarrier_light_drop(bad));
	CHECK_EQ(-EINVAL, kbarrier_light_abort(bad));
	CHECK_EQ(-EINVAL, kbarrier_light_arrived(bad));
	CHECK_EQ(-EINVAL, kbarrier_light_destroy(bad));
}

TEST(null_zeroed_or_destroyed)
{
	check_refused(NULL);
	check_refused(&barrier);
	make(1, false);
	ASSERT_EQ(0, kbarrier_light_destroy(&barrier));
	check_refused(&barrier);
}

TEST(bad_arguments_change_nothing)
{
	struct {
		struct kbarrier_light_attr attr;
		uint64_t more;
	} later = { KBARRIER_LIGHT_ATTR_INIT, 0 };
	struct kbarrier_light_attr *attr = &later.attr;
	struct kbarrier_light_token token;

	attr->size = sizeof(later);
	ASSERT_EQ(0, kbarrier_light_init(&barrier, 2, attr));
	token = light_arrive(&barrier, 1);

	EXPECT_EQ(-EINVAL, kbarrier_light_init(NULL, 1, NULL));
	EXPECT_EQ(-EINVAL, kbarrier_light_init(&barrier, 0, NULL));
	EXPECT_EQ(-EINVAL,
		  kbarrier_light_init(&barrier, KBARRIER_LIGHT_MAX_COUNT + 1,
				      NULL));
	later.more = 1;
	EXPECT_EQ(-E2BIG, kbarrier_light_init(&barrier, 1, attr));
	attr->size = sizeof(*attr) - 1;
	EXPECT_EQ(-EINVAL, kbarrier_light_init(&barrier, 1, attr));
	attr->size = 0;
	attr->wait = KBARRIER_WAIT_SLEEP + 1;
	EXPECT_EQ(-EINVAL, kbarrier_light_init(&barrier, 1, attr));

	EXPECT_EQ(-EINVAL, kbarrier_light_await(&barrier, NULL, NULL));
	EXPECT_EQ(-EINVAL,
		  kbarrier_light_await(&barrier, &token,
				       &(struct timespec){ 0, KBT_SECOND }));
	EXPECT_EQ(-ETIMEDOUT,
		  kbarrier_light_await(&barrier, &token,
				       &(struct timespec){ -1, 0 }));
	EXPECT_EQ(KBARRIER_SERIAL, kbarrier_light_wait(&barrier));
	EXPECT_EQ(0, light_try(&barrier, &token));
}

TEST(a_bad_variable_is_refused)
{
	setenv("KBARRIER_WAIT", "fast", 1);
	EXPECT_EQ(-EINVAL, kbarrier_light_init(&barrier, 1, NULL));
	make(1, false);
	EXPECT_EQ(KBARRIER_SERIAL, kbarrier_light_wait(&barrier));
}

TEST(barriers_take_no_resources)
{
	static struct kbarrier_light many[10000];
	unsigned int fds = kbt_count_entries("/proc/self/fd");
	size_t heap = kbt_heap_used();

	for (size_t i = 0; i < ARRAY_SIZE(many); i++) {
		struct kbarrier_light_token token;

		light_init(&many[i], 2, KBARRIER_WAIT_ADAPTIVE, NULL, NULL);
		token = light_arrive(&many[i], 1);
		CHECK_EQ(-ETIMEDOUT, light_try(&many[i], &token));
	}
	CHECK_EQ(heap, kbt_heap_used());
	CHECK_EQ(fds, kbt_count_entries("/proc/self/fd"));
}

TEST_HARNESS_MAIN
