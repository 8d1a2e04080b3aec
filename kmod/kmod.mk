# SPDX-License-Identifier: GPL-2.0
#
# Before Linux 6.13, kbuild writes its output beside the sources. So it is
# given a tree of links to them.

KDIR		?= /lib/modules/$(shell uname -r)/build
KMOD_TREE	:= $(abspath $(O)/kmod)

# To kbuild, O is the kernel's own build tree. Even an empty one would override
# what the headers say, so ours must not reach it at all.
kmod: MAKEOVERRIDES := $(filter-out O=% O:=%,$(MAKEOVERRIDES))

.PHONY: kmod
kmod: ## build kbarrier.ko for the kernel whose headers are in KDIR
	@test -e $(KDIR)/Makefile || { \
		echo "no kernel headers in $(KDIR): install them, or set KDIR" >&2; \
		exit 1; }
	@mkdir -p $(KMOD_TREE)/kmod
	@ln -sf $(abspath Kbuild VERSION uapi) $(KMOD_TREE)
	@ln -sf $(abspath $(wildcard kmod/*.[ch])) $(KMOD_TREE)/kmod
	@$(MAKE) --no-print-directory -C $(KDIR) M=$(KMOD_TREE) modules
