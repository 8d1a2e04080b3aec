#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The README's session, typed into a guest, prints what the README shows.

# shellcheck source=../common/cases.sh
. ../common/cases.sh

# The guest's copy has a list of its own, which other suites do not add to.
copy_build_tree() {
	mkdir -p "$tmp/build/selftests" "$tmp/build/examples" &&
		cp "$KBARRIER_BUILD/examples/raw" "$tmp/build/examples" &&
		cd "$KBARRIER_BUILD/selftests" &&
		cp -RL --parents kselftest run_kselftest.sh kmod/settings \
			kmod/group_test kmod/death_test "$tmp/build/selftests" &&
		printf 'kmod:%s_test\n' group death \
			>"$tmp/build/selftests/kselftest-list.txt"
}

# Echoes each command, and runs it as an ordinary user unless it asks for root.
cat >"$tmp/type" <<-'EOF'
	set -e
	on-one-cpu rmmod kbarrier
	sed -n 's/^\$ //p' shown | while read -r command; do
		echo "\$ $command"
		case $command in
		sudo*) on-one-cpu sh -c "${command#sudo}" ;;
		*) su nobody -c "$command" ;;
		esac </dev/null
	done
EOF

# How often members have to sleep differs from run to run, but is never 0.
steady() {
	sed -E 's/(sleeps|wakes):[1-9][0-9]*$/\1:N/' "$1"
}

session_is_as_shown() {
	# shellcheck disable=SC2016
	sed -n '/^```console$/,/^```$/ { /^```/!p; }' README.md >"$tmp/shown"
	grep 'modprobe kbarrier' "$tmp/shown" &&
		make -s -j"$(nproc)" O="$KBARRIER_BUILD" kmod-6.12 W=1 \
			KCFLAGS=-Werror && copy_build_tree && cd "$tmp" || return

	KBARRIER_TEST_SCALE=10 "$KBARRIER_SOURCE/tools/vm/run" -a "$tmp" \
		-m "$KBARRIER_BUILD/kernel/6.12/kmod/kbarrier.ko" -- sh type >typed
	status=$?
	cat typed
	steady shown >wanted
	steady typed | diff wanted - && [ $status = 0 ]
}

echo session_is_as_shown | run_cases
