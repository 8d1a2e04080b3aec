# SPDX-License-Identifier: GPL-2.0

# The session runs these.
TEST_NEEDS := $(addprefix $(SELFTESTS)/kmod/,group_test death_test)
