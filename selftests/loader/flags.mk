# SPDX-License-Identifier: GPL-2.0

TEST_NEEDS := $(addprefix $(OUTPUT)/,shared.so static.so) lib
TEST_CFLAGS := $(if $(filter mpi,$(MPI_BUILDS)),-DHAVE_MPI)

$(OUTPUT)/unload_test: LDLIBS += -ldl
$(OUTPUT)/dlopen_test: LDLIBS += -ldl -Wl,-rpath,'$$ORIGIN/../../lib'

$(OUTPUT)/static.so: selftests/loader/plugin/plugin.c $(LIB_STATIC)
	$(call say,LD) $(COMPILE) -fPIC -shared $^ -o $@

$(OUTPUT)/shared.so: selftests/loader/plugin/plugin.c $(LIB_SHARED)
	$(call say,LD) $(COMPILE) -fPIC -shared $^ \
		-Wl,-rpath,'$$ORIGIN/../../lib' -o $@
