# SPDX-License-Identifier: GPL-2.0
#
# Runs in a release's own tree, whose rules compile everything. Into $(OUT) go:
#
#	static/		its programs as it links them
#	shared/		linked with its shared library
#	relinked/	its objects, linked with $(TODAY), today's static library
#	peer		today's peer.c and $(COMMON), on its header and library
#	symbols		what its shared library exports

HERE		:= $(dir $(lastword $(MAKEFILE_LIST)))

include Makefile

examples	:= jacobi pool prefix_sum render
lib-tests	:= attr completion dynamic fork import misuse name poll reduce survive
kmod-tests	:= death group member name poll sleep sysfs

.PHONY: programs
programs: $(addprefix $(OUT)/,peer symbols static/raw static/kbarrier \
	$(foreach dir,static shared relinked,$(examples:%=$(dir)/examples/%)) \
	$(lib-tests:%=shared/lib/%_test) $(kmod-tests:%=static/kmod/%_test))

# $(call test-objects,DIR): what each test of that collection is linked with
test-objects	= $(call objects,$(selftest-$(1)-shared:%=selftests/$(1)/%)) \
		  $(SELFTEST_COMMON)
link		= $(call say,LD) $(LINK) $^ $(LDLIBS) -o $@

$(OUT)/static/examples/%: $(O)/obj/tools/examples/%.o $(LIB_STATIC)
	$(link)

$(OUT)/shared/examples/%: $(O)/obj/tools/examples/%.o $(LIB_SHARED)
	$(link)

$(OUT)/relinked/examples/%: $(O)/obj/tools/examples/%.o $(TODAY)
	$(link)

$(OUT)/shared/lib/%: $(O)/obj/selftests/lib/%.o $(call test-objects,lib) \
		$(LIB_SHARED)
	$(link)

$(OUT)/static/raw: $(O)/obj/tools/examples/raw.o
	$(link)

$(OUT)/static/kmod/%: $(O)/obj/selftests/kmod/%.o $(call test-objects,kmod) \
		$(LIB_STATIC)
	$(link)

$(OUT)/static/kbarrier: $(CLI)
	$(call say,COPY) cp $< $@

$(OUT)/peer: $(HERE)peer.c $(HERE)peer.h $(COMMON) $(LIB_STATIC)
	$(call say,LD) $(COMPILE) -DRELEASED $(filter-out %.h,$^) $(LDFLAGS) \
		-Wl,--wrap=syscall -o $@

$(OUT)/symbols: $(LIB_SHARED)
	$(call say,NM) nm -D --defined-only $< >$@
