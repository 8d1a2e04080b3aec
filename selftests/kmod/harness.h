/* SPDX-License-Identifier: GPL-2.0 */
/* What each test program here starts from. */
#ifndef SELFTESTS_KMOD_HARNESS_H
#define SELFTESTS_KMOD_HARNESS_H

#include <fcntl.h>
#include <sched.h>
#include <signal.h>

#include "../common/matrix.h"
#include "files.h"
#include "raw.h"
#include "worker.h"

/* Bit n stands for errno n, and bit 0 for success. */
#define OK 1ULL
#define OR(error) (1ULL << (error))

#define CHECK_RESULT(allowed, call)                                      \
	({                                                               \
		int result_ = (call), bit_ = result_ < 0 ? -result_ : 0; \
		if (bit_ > 63 || !((allowed) >> bit_ & 1))               \
			FAIL("%s gave %d", #call, result_);              \
		result_;                                                 \
	})

/* A fixture for tests that make sense only on some machines. */
#define OPTIONAL(name)                         \
	FIXTURE(name) {                        \
		char unused;                   \
	};                                     \
	static FIXTURE_SETUP(name)             \
	{                                      \
	}                                      \
	static inline __FIXTURE_TEARDOWN(name) \
	{                                      \
	}                                      \
	static const bool name##_teardown_parent

/* For main(): leaves a fixture's tests out of the plan. */
#define OMIT(name) (_##name##_fixture_object.tests = NULL)

/* Like TEST_HARNESS_MAIN, but omits @name unless @wanted. */
#define MAIN_WITH(name, wanted)                     \
	int main(int argc, char **argv)             \
	{                                           \
		if (!(wanted))                      \
			OMIT(name);                 \
		exit(test_harness_run(argc, argv)); \
	}

#endif /* SELFTESTS_KMOD_HARNESS_H */
