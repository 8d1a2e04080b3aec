#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A program's ThreadSanitizer, with libraries that were built without it, finds
# the races that client.c has on purpose, and no others.

here=$PWD
# shellcheck source=../common/cases.sh
. ../common/cases.sh

export TSAN_OPTIONS='halt_on_error=1 atexit_sleep_ms=0 exitcode=66 symbolize=0'
algorithms='counter central combining mcs tournament dissemination butterfly ring'
groups="$algorithms dynamic survive process handles"
split='counter central combining dynamic process handles light'
completing='central combining dynamic handles light'

# gcc 12's sanitizers cannot start under the widest address randomness.
fixed='setarch -R'
$fixed true || fixed=''

# run CLIENT STORY KIND [wrong]
run() {
	preload=''
	[ "$3" != pthread ] || preload=$KBARRIER_BUILD/lib/libkbarrier-pthread.so
	client=$1
	shift
	$fixed env LD_PRELOAD="$preload" "$here/$client" "$@" >"$tmp/out" 2>&1
}

# is_clean STORY KIND
is_clean() {
	for client in client shared_client; do
		run $client "$@" || { cat "$tmp/out"; return 1; }
	done
}

# is_judged STORY KIND: it is clean when right, and has its race when wrong.
is_judged() {
	is_clean "$@" || return
	for client in client shared_client; do
		run $client "$@" wrong
		status=$?
		cat "$tmp/out"
		[ $status = 66 ] || return
		grep -q " of size 8 at $(head -n 1 "$tmp/out") " "$tmp/out" || return
	done
}

# Or else the "tsan" suite would take the library's word for its ordering.
instrumented_library_tells_nothing() {
	for file in lib/group/episode.c lib/light/*.c; do
		"$@" -O1 -w -fsanitize=thread -D_GNU_SOURCE -Iuapi -Ilib/include \
			-Ilib -S "$file" -o - || echo "__tsan_release $file"
	done | grep -E '__tsan_(acquire|release)' | none
}

# each CHECK STORY KIND...
each() {
	check=$1 story=$2
	shift 2
	for kind; do
		echo "$check $story $kind"
	done
}

# shellcheck disable=SC2086 # lists
run_cases <<-EOF
	$(each is_clean exchange $groups light pthread)
	$(each is_clean reduce $groups)
	$(each is_judged overtake $groups light pthread)
	$(each is_judged split $split)
	$(each is_judged peek $split)
	$(each is_clean complete $completing mcs tournament ring)
	$(each is_judged complete_split $completing)
	$(each is_clean newcomer dynamic)
	$(each is_judged leave dynamic survive light)
	$(each is_judged leave_ahead dynamic)
	$(each is_judged desert counter ring)
	$(each is_judged cancel counter ring handles light)
	$(each is_clean die counter survive)
	$(each is_clean hand_over process light)
	$(each is_judged destroy light)
	$(each is_clean free_at_once light pthread)
	$(each is_clean surplus light)
	$(each is_judged strangers counter)
	instrumented_library_tells_nothing ${CC:-cc}
EOF
