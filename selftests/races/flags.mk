# SPDX-License-Identifier: GPL-2.0

# Only the client has the sanitizer. The libraries are those that get installed.
TEST_CFLAGS	:= -O1 -fsanitize=thread
TEST_LDLIBS	:= -fsanitize=thread
TEST_GEN_FILES	:= client
TEST_NEEDS	:= $(OUTPUT)/shared_client

$(OUTPUT)/shared_client: $(call objects,$(wildcard selftests/races/*.c)) \
		$(SELFTEST_COMMON) $(LIB_SHARED)
	$(call say,LD) $(LINK) -fsanitize=thread $(filter %.o,$^) -L$(O)/lib \
		-lkbarrier -Wl,-rpath,'$$ORIGIN/../../lib' -o $@
