# SPDX-License-Identifier: MIT

MPIRUN		?= mpirun
MPIRUN_ARGS	?= -n 2

$(O)/bin/kbarrier-bench-%: $(O)/obj/%/tools/mpibench/mpibench.o \
		$(call objects,tools/sampler/series.c $(wildcard tools/print/*.c)) \
		$(O)/lib/libkbarrier-%.so
	$(call say,LD) $(LINK) $(filter %.o,$^) -L$(O)/lib -lkbarrier-$* \
		$($*-libs) -Wl,-rpath,'$$ORIGIN/../lib' -o $@

.PHONY: bench-mpi
bench-mpi: $(if $(filter mpi,$(MPI_BUILDS)),$(O)/bin/kbarrier-bench-mpi) ## compare with MPI's own calls; takes MPIRUN_ARGS and BENCH_ARGS
	$(MPIRUN) $(MPIRUN_ARGS) $(or $<,$(error $(MPICC) or its mpi.h was not found)) $(BENCH_ARGS)
