# SPDX-License-Identifier: MIT

KERNEL		?= $(if $(KERNEL_IMAGE),custom,6.12)
VM_MODULE	= $(O)/kernel/$(KERNEL)/kmod/kbarrier.ko
VM_FILES	= $$(ls -d $(addprefix $(O)/,bin examples lib selftests) 2>/dev/null)

# CMD reaches the guest's shell as it was typed.
unexport CMD
vm: export VM_COMMAND := $(value CMD)

# "make kmod-6.1" builds the module for a kernel that tools/vm/kernel knows.
# An unpacked kernel has no BTF for the module's own to refer to.
kmod-%:
	@headers=$$(tools/vm/kernel headers $*) && \
	$(MAKE) -s --no-print-directory kmod KDIR="$$headers" \
		O=$(O)/kernel/$* CONFIG_DEBUG_INFO_BTF_MODULES=

# These need Debian 13's compiler and C library.
kmod-trixie kmod-backports: kmod-%:
	+@tools/vm/chroot $* $(O)/kernel/$* make -s kmod O=$(O)/kernel/$*

.PHONY: vm vm-packages
vm-packages:
	$(if $(filter %-arm64,$(KERNEL)),$(error only the tests are built for \
		this guest: make test SUITES=$(KERNEL)))
	@tools/test/provide vm $(if $(filter debug,$(KERNEL)),debug)

kmod-$(KERNEL): $(if $(filter vm,$(MAKECMDGOALS)),vm-packages)

vm: all kmod-$(KERNEL) $(if $(TESTS),selftests) ## run the demo and a shell, or CMD, in a guest with the module
	@set -- -k $(KERNEL) -m $(VM_MODULE) -a tools/vm/demo $(VMFLAGS); \
	for path in $(VM_FILES); do set -- "$$@" -a "$$path"; done; \
	if [ -z "$$VM_COMMAND" ] && [ -t 0 ] && [ -t 1 ]; then \
		set -- "$$@" --interactive; \
	fi; \
	KBARRIER_BUILD=$(abspath $(O)) tools/vm/run "$$@" -- \
		sh -c 'PATH=$$KBARRIER_BUILD/bin:$$PATH; eval "$$0"' \
		"$${VM_COMMAND:-tools/vm/demo}"
