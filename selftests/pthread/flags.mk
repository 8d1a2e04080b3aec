# SPDX-License-Identifier: GPL-2.0

# Linked in, not preloaded: ThreadSanitizer's own pthread_barrier_wait() would
# otherwise come first, and vouch for an ordering that ours might lack.
$(addprefix $(OUTPUT)/,posix_test lifetime_test process_test stack_test): \
	$(PTHREAD_OBJECTS)

TEST_LDLIBS	:= -ldl
TEST_GEN_FILES	:= client old_client blosc_client
ifeq ($(VARIANT),native)
TEST_NEEDS	:= $(OUTPUT)/linked_client
else
TEST_OMIT	:= $(TEST_GEN_FILES) preload_test.sh programs_test.sh
endif
# A sanitizer needs far more stack than the drop-in.
TEST_OMIT	+= $(if $(filter tsan asan,$(VARIANT)),stack_test)

$(OUTPUT)/blosc_client: LDLIBS += -lblosc
$(OUTPUT)/linked_client: $(O)/obj/selftests/pthread/client.o $(PTHREAD_DROPIN)
	$(call say,LD) $(LINK) $< -L$(O)/lib -lkbarrier-pthread \
		-Wl,-rpath,'$$ORIGIN/../../lib' -ldl -o $@
