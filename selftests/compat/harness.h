/* SPDX-License-Identifier: GPL-2.0 */
/* What each test of a mixed group includes. */
#ifndef SELFTESTS_COMPAT_HARNESS_H
#define SELFTESTS_COMPAT_HARNESS_H

#include "../common/matrix.h"
#include "job.h"

static void __attribute__((constructor)) before_any_test(void)
{
	find_releases();
}

#endif /* SELFTESTS_COMPAT_HARNESS_H */
