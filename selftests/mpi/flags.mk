# SPDX-License-Identifier: GPL-2.0
#
# job-NAME is an ordinary program of the MPI whose drop-in is libkbarrier-NAME.

MPI_JOB_SOURCES	:= $(wildcard selftests/mpi/*.c)

# -rdynamic lets the job see which calls the drop-in makes.
define mpi-job
$(O)/obj/$(1)/selftests/%.o: KB_CFLAGS += -Wno-unused-parameter
TEST_NEEDS	+= $(OUTPUT)/job-$(1)
$(OUTPUT)/job-$(1): $(MPI_JOB_SOURCES:%.c=$(O)/obj/$(1)/%.o) $(SELFTEST_COMMON)
	$$(call say,LD) $$(LINK) -rdynamic $$^ $(LIB_STATIC) $($(1)-libs) -ldl -o $$@
endef

ifeq ($(VARIANT),native)
$(foreach build,$(filter mpi-%,$(MPI_BUILDS)),$(eval $(call mpi-job,$(build))))
else
TEST_OMIT	:= openmpi_test.sh mpich_test.sh module_test.sh
endif
