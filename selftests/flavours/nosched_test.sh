#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The module works without preempt notifiers or yield_to(), and uses them only
# where the kernel exports them to it. The kernels that do not are played by a
# copy of 6.12's headers with another Module.symvers.

# shellcheck source=../common/cases.sh
. ../common/cases.sh

headers=$(tools/vm/kernel headers 6.12) || exit
out=$KBARRIER_BUILD/nosched
module=$out/kmod/kbarrier.ko
tests=$KBARRIER_BUILD/selftests/kmod

# doctor SED-SCRIPT
doctor() {
	rm -rf "$out/headers" && mkdir -p "$out/headers" &&
		ln -s "$headers"/* "$headers"/.[a-z]* "$out/headers" &&
		sed -Ei "$1" "$out/headers/Module.symvers"
}

# chooses 'WORD...' SED-SCRIPT [VARIABLE=VALUE]: asks Kbuild, and builds nothing.
# shellcheck disable=SC2016
chooses() {
	doctor "$2" || return
	got=$(make -s -f Kbuild src=. objtree="$out/headers" ${3:+"$3"} \
		--eval 'show: ; @echo $(kbarrier-y) $(ccflags-y)' show |
		grep -oE 'sched\.o|KB_SCHED|YIELD_TO' | xargs)
	echo "$got"
	[ "$got" = "$1" ]
}

builds_where_only_kvm_may_use_them() {
	doctor '/\s(preempt_notifier_\w*|yield_to)\s/s/$/module:kvm/' &&
		make -s -j"$(nproc)" kmod O="$out" KDIR="$out/headers" W=1 \
			KCFLAGS=-Werror CONFIG_DEBUG_INFO_BTF_MODULES= &&
		nm -u "$module" >"$tmp/imports" &&
		grep -E 'preempt_notifier|yield_to' "$tmp/imports" | none
}

passes() {
	KBARRIER_TEST_SCHED=0 KBARRIER_TEST_HAND_OFF=0 KBARRIER_TEST_SCALE=10 \
		tools/vm/run -m "$module" -a "$tests" -- \
		sh -c "$tests/sched_test && $tests/death_test"
}

run_cases <<-'EOF'
	chooses 'sched.o KB_SCHED YIELD_TO' ''
	chooses YIELD_TO '' KBARRIER_SCHED=n
	chooses YIELD_TO /preempt_notifier_unregister/d
	chooses YIELD_TO '/preempt_notifier_inc/s/$/module:kvm/'
	chooses 'sched.o KB_SCHED' /yield_to/d
	builds_where_only_kvm_may_use_them
	passes
EOF
