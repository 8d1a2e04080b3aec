# SPDX-License-Identifier: MIT

EXAMPLES	:= $(basename $(notdir $(wildcard tools/examples/*.c)))
ifneq ($(wildcard $(shell $(CC) $(CFLAGS) -print-file-name=liburing.so 2>/dev/null)),)
$(O)/examples/uring: LDLIBS += -luring
else
EXAMPLES	:= $(filter-out uring,$(EXAMPLES))
endif

$(O)/examples/%: $(O)/obj/tools/examples/%.o
	$(call say,LD) $(LINK) $^ $(LDLIBS) -o $@

# raw uses the device without the library.
$(addprefix $(O)/examples/,$(filter-out raw,$(EXAMPLES))): $(LIB_STATIC)

# A plain MPI program, for each MPI that has a drop-in.
$(O)/examples/cg-%: $(O)/obj/%/tools/examples/mpi/cg.o
	$(call say,LD) $(LINK) $^ $($*-libs) -o $@

.PHONY: examples
all: examples
examples: $(EXAMPLES:%=$(O)/examples/%) $(MPI_BUILDS:%=$(O)/examples/cg-%)
