#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The progress lines come as programs end, and agree with the totals.

# shellcheck source=selftests/common/cases.sh
. ../common/cases.sh

# program NAME TAP [VERDICT]: TAP has ";" between its lines, and "%" for "#",
# lest the name of a case pass for a directive.
program() {
	echo "# selftests: d: $1"
	echo "$2" | tr ';%' '\n#' | sed 's/^/# /'
	[ -z "$3" ] || echo "$3 1 selftests: d: $1"
}

# progress STRICT: with single spaces, and T for each time.
progress() {
	tools/test/progress s 2 "$1" | sed 's/  */ /g; s/ [0-9]*\.[0-9] s/ T s/'
}

# shows LINE STRICT TAP [VERDICT]
shows() {
	program t "$3" "$4" | progress "$2" >"$tmp/out"
	echo "s 1/2 $1" | diff - "$tmp/out"
}

judges_each_program_by_itself() {
	{
		echo 1..2
		program a '1..1;not ok 1' 'not ok'
		program b '1..1;ok 1' ok
	} | progress 0 >"$tmp/out"
	printf 's %s T s\n' '1/2 FAIL d/a' '2/2 ok d/b' | diff - "$tmp/out"
}

# The input stays open until the line has come.
does_not_wait_for_the_end() {
	mkfifo "$tmp/lines" || return
	# shellcheck disable=SC2094
	{
		program t '1..1;ok 1' ok
		timeout 40 head -n 1 "$tmp/lines" >"$tmp/out"
	} | tools/test/progress s 2 0 >"$tmp/lines"
	grep d/t "$tmp/out"
}

run_cases <<-'EOF'
	shows 'ok d/t T s' 0 '1..1;ok 1' ok
	shows 'FAIL d/t T s' 0 '1..2;ok 1;not ok 2' ok
	shows 'FAIL d/t T s' 0 '1..1;ok 1' 'not ok'
	shows 'FAIL d/t T s' 0 '1..2;ok 1' ok
	shows 'FAIL d/t T s' 0 '1..1;ok 1'
	shows 'ok d/t T s (1 skipped)' 0 '1..2;ok 1;ok 2 a % SKIP' ok
	shows 'skip d/t T s (1 skipped)' 0 '1..1;ok 1 a % SKIP' ok
	shows 'FAIL d/t T s' 1 '1..1;ok 1 a % SKIP' ok
	judges_each_program_by_itself
	does_not_wait_for_the_end
EOF
