#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The programs of each release, on today's library and module. release.mk says
# how those in each directory are linked.

KBARRIER_SOURCE=$PWD
# shellcheck source=../common/cases.sh
. ../common/cases.sh

default=futex
[ ! -c /dev/kbarrier ] || default='futex kernel'
backends=${KBARRIER_TEST_BACKENDS:-$default}
# The releases' tests are here for their calls, not for a second stress test.
export KBARRIER_TEST_SCALE=$(((${KBARRIER_TEST_SCALE:-100} + 19) / 20))

# exports VERSION: each of its symbols, as NAME@VERSION, is still there.
exports() {
	for library in "$1" today; do
		sed 's/.* //; s/@@/@/' "$library/symbols" >"$tmp/$library"
	done
	grep -q '^kbarrier_wait@' "$tmp/$1" &&
		grep -vxFf "$tmp/today" "$tmp/$1" | none
}

# runs BACKEND PROGRAM: and leaves its output in $tmp/out.
runs() {
	rm -f "$tmp"/loader.*
	KBARRIER_BACKEND=$1 KBARRIER_TEST_BACKENDS=$1 LD_BIND_NOW=1 \
		LD_LIBRARY_PATH=$PWD/today LD_DEBUG=libs \
		LD_DEBUG_OUTPUT=$tmp/loader timeout 120 "$2" >"$tmp/out" 2>&1
	status=$?
	cat "$tmp/out"
	[ $status = 0 ] || return

	loaded=$(sed -n 's/.*calling init: \(.*libkbarrier\.so\)/\1/p' \
		"$tmp"/loader.* | sort -u)
	echo "The loader gave it: ${loaded:-no libkbarrier}"
	case $2 in
	*/shared/*) [ "$loaded" = "$PWD/today/libkbarrier.so.1" ] ;;
	*) [ -z "$loaded" ] ;;
	esac
}

example() {
	runs "$@" && grep -q " $1 back end$" "$tmp/out" &&
		grep -q '^ok: ' "$tmp/out"
}

raw() {
	runs kernel "$1" && grep -q 'agreed on every sum' "$tmp/out"
}

selftest() {
	runs "$@" && grep -q '^# Totals: pass:[1-9].* skip:0 ' "$tmp/out"
}

# commands_meet BACKEND FIRST SECOND: SECOND shows FIRST waiting, then joins it.
commands_meet() {
	export KBARRIER_BACKEND="$1"
	"$2" wait --timeout 40 "compat-$$" 2 &
	first=$! tries=0
	until "$3" show "compat-$$" | grep "0  arrived .* $first "; do
		[ $((tries += 1)) -lt 100 ] || { kill $first; return 1; }
		sleep 0.1
	done
	"$3" wait --timeout 40 "compat-$$" 2 && wait $first
}

# cases VERSION
cases() {
	echo "exports $1"
	for backend in $backends; do
		printf "example $backend %s\n" "$1"/shared/examples/* \
			"$1"/relinked/examples/*
		printf "selftest $backend %s\n" "$1"/shared/lib/*
		echo "commands_meet $backend $1/static/kbarrier today/kbarrier"
		echo "commands_meet $backend today/kbarrier $1/static/kbarrier"
		# Without the module, these would run nothing of today's.
		[ "$backend" = kernel ] || continue
		printf 'example kernel %s\n' "$1"/static/examples/*
		echo "raw $1/static/raw"
		printf 'selftest kernel %s\n' "$1"/static/kmod/*
	done
}

while read -r version commit; do
	if [ ! -d "$version" ]; then
		ktap_print_header
		ktap_skip_all "release $version was not built:" \
			"git found no commit $commit"
		exit "$KSFT_SKIP"
	fi
	cases "$version" >>"$tmp/all"
done <releases
run_cases <"$tmp/all"
