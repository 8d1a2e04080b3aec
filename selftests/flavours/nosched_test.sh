#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The module works without preempt notifiers, and then uses none.

# shellcheck source=/dev/null
. ../kselftest/ktap_helpers.sh

out=$KBARRIER_BUILD/nosched
module=$out/kernel/6.12/kmod/kbarrier.ko
tests=$KBARRIER_BUILD/selftests/kmod
cd "$KBARRIER_SOURCE" || exit

builds() {
	make -s -j"$(nproc)" kmod-6.12 O="$out" KBARRIER_SCHED=n &&
		! grep -q preempt_notifier_register "$module"
}

passes() {
	KBARRIER_TEST_SCHED=0 KBARRIER_TEST_SCALE=10 tools/vm/run \
		-m "$module" -a "$tests" -- \
		sh -c "$tests/sched_test && $tests/death_test" \
		>"$out/log" 2>&1 && return
	sed 's/^/# /' "$out/log"
	false
}

ktap_print_header
ktap_set_plan 2
ktap_test_result builds builds
ktap_test_result passes passes
ktap_finished
