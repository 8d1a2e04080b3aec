#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Every test runs somewhere, and none twice.

# shellcheck source=selftests/common/cases.sh
. ../common/cases.sh

unset KERNEL_IMAGE

plan() {
	O=$KBARRIER_BUILD tools/test/run --list "$@" | sort
}

quick_and_rest_make_all() {
	plan all >"$tmp/all" && [ -s "$tmp/all" ] || return
	{ plan quick; plan rest; } | sort | diff "$tmp/all" -
}

every_test_has_a_suite() {
	make -s O="$KBARRIER_BUILD" list-selftests | sort >"$tmp/known"
	plan all | cut -d ' ' -f 2 | sort -u | diff "$tmp/known" -
}

# suites_are 'SUITE...' ARGUMENT...
suites_are() {
	want=$1
	shift
	got=$(plan "$@" | cut -d ' ' -f 1 | uniq | xargs)
	echo "$got"
	[ "$got" = "$want" ]
}

a_named_suite_runs_whole() {
	plan all | grep '^native ' >"$tmp/native" || return
	plan quick native | diff "$tmp/native" -
}

refused() {
	tools/test/run --list "$@"
	[ $? = 2 ]
}

run_cases <<-'EOF'
	quick_and_rest_make_all
	every_test_has_a_suite
	a_named_suite_runs_whole
	suites_are '6.12 native' quick
	TESTS=lib/fork_test suites_are '6.12 native' quick
	TESTS=proof suites_are native quick
	TESTS=lib/kill_test suites_are debug quick debug m32
	TESTS=lib/step_test suites_are native all native tsan arm64
	refused quick no-such-suite
	TESTS=lib/fork refused quick
EOF
