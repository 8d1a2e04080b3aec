# SPDX-License-Identifier: MIT
#
# Each part keeps its rules in a .mk file beside its sources and adds itself to
# the targets below. A "## text" comment on a rule is its line in "make help".

O		?= build
PREFIX		?= /usr/local
BINDIR		?= $(PREFIX)/bin
LIBDIR		?= $(PREFIX)/lib
INCLUDEDIR	?= $(PREFIX)/include
DATADIR		?= $(PREFIX)/share
VERSION		:= $(file <VERSION)

# Another compiler rebuilds everything, but installing keeps to the last one.
LAST_CC		:= $(O)/obj/compiler
ifeq ($(origin CC)$(filter-out install%,$(or $(MAKECMDGOALS),all)),default)
CC		:= $(or $(file <$(LAST_CC)),$(CC))
endif

CFLAGS		?= -O2 -g
# __SANE_USERSPACE_TYPES__ makes __u64 a long long on ppc64 too, as u64 is.
KB_CPPFLAGS	:= -D_GNU_SOURCE -D__SANE_USERSPACE_TYPES__ \
		   -DKBARRIER_VERSION='"$(VERSION)"' -Iuapi -Ilib/include -Ilib
KB_CFLAGS	:= -std=gnu11 -pthread -Wall -Wextra -Wshadow \
		   -Wmissing-prototypes -Wstrict-prototypes
COMPILE		= $(CC) $(KB_CPPFLAGS) $(CPPFLAGS) $(KB_CFLAGS) $(CFLAGS)
LINK		= $(CC) -pthread $(CFLAGS) $(LDFLAGS)

# $(call say,CC) starts a recipe line that shows in full only with V=1.
say		= @mkdir -p $(@D); $(if $(V),set -x;,printf '  %-7s %s\n' $(1) $@;)
# $(call objects,SOURCES)
objects		= $(patsubst %.c,$(O)/obj/%.o,$(1))

.DEFAULT_GOAL	:= all
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all clean help

all: ## build the libraries, the kbarrier command and the examples

# Debian's musl-gcc hides all of the system's headers. Give it the kernel's.
ifeq ($(shell $(CC) $(CPPFLAGS) $(CFLAGS) -E -include linux/types.h - \
	</dev/null 2>/dev/null | grep -m 1 __u64),)
BORROWED	:= $(O)/obj/include
KB_CPPFLAGS	+= -idirafter $(BORROWED)

$(BORROWED):
	$(call say,LN) mkdir -p $@ && ln -sf $(wildcard $(addprefix /usr/include/, \
		linux asm-generic)) $(firstword $(wildcard $(addprefix \
		/usr/include/,$(shell $(CC) -print-multiarch)/asm asm))) $@
endif

ifneq ($(CC),$(file <$(LAST_CC)))
.PHONY: $(LAST_CC)
endif
$(LAST_CC):
	@mkdir -p $(@D); echo '$(CC)' >$@

$(O)/obj/%.o: %.c $(LAST_CC) | $(BORROWED)
	$(call say,CC) $(COMPILE) -MMD -MP -c $< -o $@

include lib/lib.mk
include $(sort $(wildcard lib/*/*.mk kmod/*.mk tools/*/*.mk selftests/*.mk docs/*.mk))
-include $(shell find $(O)/obj -name '*.d' 2>/dev/null)

clean: ## remove the build output
	rm -rf $(O)

help: ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1|\2/p' $(MAKEFILE_LIST) | sort | \
		awk -F'|' '{ printf "  %-14s %s\n", $$1, $$2 }'
