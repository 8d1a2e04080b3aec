#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# On Debian 13, "make install-kmod" and "make install-dkms" give a module that
# works, and DKMS chooses kernels by what their headers hold.

# shellcheck source=../common/cases.sh
. ../common/cases.sh

# as_root KERNEL STEP: one of those in the file "steps".
as_root() {
	out=$KBARRIER_BUILD/kernel/$1
	tools/vm/chroot "$1" "$out" selftests/dkms/steps "$2" "$out"
}

dkms_module_works() {
	raw=$KBARRIER_BUILD/examples/raw

	as_root "$1" install_dkms &&
		tools/vm/run -k "$1" -m "$out/dkms/kbarrier.ko" -a "$raw" -- "$raw"
}

run_cases <<-'EOF'
	as_root trixie install_kmod
	as_root backports install_kmod
	dkms_module_works trixie
	dkms_module_works backports
	as_root trixie old_name_is_built_for
	as_root trixie old_headers_are_refused
EOF
