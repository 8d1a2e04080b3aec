# SPDX-License-Identifier: MIT

CLI		:= $(O)/bin/kbarrier

CLI_OBJECTS	:= $(call objects,$(wildcard tools/cli/*.c tools/print/*.c \
		   tools/sampler/*.c))

# The model needs makecontext(), which musl lacks. main.c asks the same.
ifeq ($(shell $(CC) $(CPPFLAGS) -E -dM -include limits.h - </dev/null \
	2>/dev/null | grep -w __GLIBC__),)
CLI_OBJECTS	:= $(filter-out %/cli/model.o,$(CLI_OBJECTS))
else
CLI_OBJECTS	+= $(O)/obj/tools/model.o
endif

$(CLI): $(CLI_OBJECTS) $(LIB_STATIC)
	$(call say,LD) $(LINK) $^ -o $@

$(O)/obj/tools/cli/run.o: KB_CPPFLAGS += -DCLI_LIBDIR='"$(LIBDIR)"' \
	-DCLI_MULTIARCH='"$(shell $(CC) -print-multiarch 2>/dev/null)"'

all: $(CLI)

CLI_COMPLETION	= $(DATADIR)/bash-completion/completions/kbarrier

.PHONY: install-cli uninstall-cli
install-cli: $(CLI)
	install -D $(CLI) "$(DESTDIR)$(BINDIR)/kbarrier"
	install -D -m 644 tools/cli/kbarrier.bash "$(DESTDIR)$(CLI_COMPLETION)"

uninstall-cli:
	rm -f "$(DESTDIR)$(BINDIR)/kbarrier" "$(DESTDIR)$(CLI_COMPLETION)"

.PHONY: demo
demo: $(CLI) $(O)/examples/jacobi ## run a solver and a short benchmark; needs only a compiler
	@echo; $(O)/examples/jacobi
	@echo; $(CLI) bench
