# SPDX-License-Identifier: GPL-2.0

# nosched_test.sh runs these.
TEST_NEEDS := $(addprefix $(SELFTESTS)/kmod/,sched_test death_test)
