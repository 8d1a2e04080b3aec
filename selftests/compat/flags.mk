# SPDX-License-Identifier: GPL-2.0
#
# Each line of "releases" is a version and its commit. One that git can find is
# unpacked in $(O)/releases, and release.mk builds it into $(OUTPUT)/VERSION.

COMPAT_FOUND	:= $(if $(wildcard .git),$(shell while read -r version commit; do \
		   git cat-file -e $$commit 2>/dev/null && echo $$version; \
		   done <selftests/compat/releases))

ifeq ($(VARIANT),native)
TEST_GEN_FILES	:= peer
TEST_NEEDS	:= $(COMPAT_FOUND:%=$(OUTPUT)/%/built) \
		   $(addprefix $(OUTPUT)/today/,$(LIB_SONAME) symbols kbarrier)
else
TEST_OMIT	:= $(basename $(notdir $(wildcard selftests/compat/*_test.c))) \
		   programs_test.sh
endif

$(OUTPUT)/peer: LDLIBS += -Wl,--wrap=syscall

# These take the place of the library's, whose sleeps do not go through that.
$(OUTPUT)/peer: $(addprefix $(O)/obj/wrapped/,backends/futex.o system/futex.o)
$(O)/obj/wrapped/%.o: lib/%.c
	$(call say,CC) $(COMPILE) -DKB_LIBC_SYSCALLS -MMD -MP -c $< -o $@

$(OUTPUT)/today/$(LIB_SONAME): $(O)/lib/$(LIB_SONAME)
	$(link-source)

$(OUTPUT)/today/kbarrier: $(O)/bin/kbarrier
	$(link-source)

$(OUTPUT)/today/symbols: $(O)/lib/$(LIB_SONAME)
	$(call say,NM) nm -D --defined-only $< >$@

$(O)/releases/%.tar: selftests/compat/releases
	$(call say,GIT) git archive -o $@ $$(awk '$$1 == "$*" { print $$2 }' $<) && \
		rm -rf $(@:.tar=) && mkdir $(@:.tar=) && tar -xmf $@ -C $(@:.tar=)

$(OUTPUT)/%/built: $(O)/releases/%.tar $(LIB_STATIC) $(SELFTEST_COMMON) \
		$(addprefix selftests/compat/,release.mk peer.c peer.h) \
		| $(SELFTEST_RUNNER)
	+$(call say,MAKE) $(MAKE) -s -C $(<:.tar=) O=build say='@mkdir -p $$(@D);' \
		-f $(abspath selftests/compat/release.mk) OUT=$(abspath $(@D)) \
		SELFTESTS=$(abspath $(SELFTESTS)) TODAY=$(abspath $(LIB_STATIC)) \
		COMMON='$(abspath $(SELFTEST_COMMON))' programs && touch $@
