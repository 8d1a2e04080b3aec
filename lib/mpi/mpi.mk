# SPDX-License-Identifier: MIT
#
# Open MPI and MPICH differ in ABI, so each gets a library of its own, and the
# default wrapper's gets the plain name. MPICC= (empty) builds none.

MPICC		?= mpicc
MPICC_OPENMPI	?= $(if $(MPICC),mpicc.openmpi)
MPICC_MPICH	?= $(if $(MPICC),mpicc.mpich)
MPI_SOURCES	:= $(wildcard lib/mpi/*.c)

# The wrappers describe the build machine's own MPI, which suits only its CPU
# and its C library.
mpi-machine	= $(firstword $(subst -, ,$(shell $(1) -dumpmachine 2>/dev/null)))-$(lastword \
		  $(shell echo __GLIBC__ | $(1) -E -P -include features.h - 2>/dev/null))
MPI_NATIVE	:= $(if $(filter -m32,$(CFLAGS)),,$(filter \
		   $(call mpi-machine,$(CC)),$(call mpi-machine,cc)))

# $(call mpi-build,NAME,WRAPPER) adds NAME to MPI_BUILDS if the wrapper and its
# header exist. Then $(O)/obj/NAME/x.o is x.c compiled for that MPI, and
# $(NAME-libs) links with it.
define mpi-build
$(1)-show	:= $$(if $$(and $(2),$(MPI_NATIVE)),$$(shell $(2) -show 2>/dev/null))
$(1)-includes	:= $$(patsubst -I%,%,$$(filter -I%,$$($(1)-show)))
$(1)-libs	:= $$(filter -L% -l% -Wl%,$$($(1)-show))
ifneq ($$(and $$($(1)-show),$$(wildcard $$(addsuffix /mpi.h,$$($(1)-includes) /usr/include))),)
MPI_BUILDS	+= $(1)

$(O)/obj/$(1)/%.o: %.c
	$$(call say,CC) $$(COMPILE) -fPIC $$($(1)-includes:%=-isystem %) \
		-MMD -MP -c $$< -o $$@

$(O)/lib/libkbarrier-$(1).so: $(MPI_SOURCES:%.c=$(O)/obj/$(1)/%.o) \
		$(LIB_STATIC) lib/mpi/mpi.map
	$$(call say,LD) $$(LINK) -shared -Wl,-soname,$$(@F),-z,nodelete \
		-Wl,--gc-sections,--version-script=lib/mpi/mpi.map \
		$$(filter %.o %.a,$$^) $$($(1)-libs) -ldl -o $$@
endif
endef

MPI_BUILDS	:=
$(eval $(call mpi-build,mpi,$(MPICC)))
$(eval $(call mpi-build,mpi-openmpi,$(MPICC_OPENMPI)))
$(eval $(call mpi-build,mpi-mpich,$(MPICC_MPICH)))

MPI_DROPINS	:= $(MPI_BUILDS:%=$(O)/lib/libkbarrier-%.so)
LIB_DROPINS	+= $(MPI_DROPINS)
lib: $(MPI_DROPINS)
