#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# What all subcommands share, and stats, doctor, bench and run.

# shellcheck source=lib.sh
. ./lib.sh

algorithms='counter central combining mcs tournament dissemination butterfly ring'
parameters=/sys/module/kbarrier/parameters

help_and_version() {
	run 0 kbarrier --version
	has 'kbarrier [0-9]*.[0-9]'
	run 0 kbarrier --help
	for command in list show top stats wait abort run doctor bench; do
		has "  $command "
	done
	for command in $(echo "$out" | sed -n 's/^  \([a-z]\{1,\}\) .*/\1/p'); do
		run 0 kbarrier "$command" --help
		has "Usage: kbarrier $command " --help
		[ "$(echo "$out" | wc -L)" -le 80 ] || fail "too wide:"
	done
}

# refused PATTERN ARGUMENT...
refused() {
	message=$1
	shift
	run 2 kbarrier "$@"
	has "$message" --help
}

bad_usage() {
	refused Usage:
	refused "no command is named 'lsit'" lsit
	refused "no option is named '--jsno'" list --jsno
	refused "no option is named '-x'" list -xj
	refused "--json takes no argument" list --json=1
	refused "unexpected operand '\\\\x0a1'" list "$(printf '\n1')"
	refused "expected NAME COUNT" wait a
	refused "--timeout needs an argument" wait a 1 -t
	for count in 0 4097 1x '' 18446744073709551617; do
		refused "COUNT must be a number from 1 to 4096" wait a "$count"
	done
	for seconds in -1 nan 1m '' 99999999999; do
		refused "--timeout must be in seconds" wait -t "$seconds" a 1
	done
	for bad in '' "$(printf %064d 0)" "$(printf 'a\tb')"; do
		refused "NAME must be 1 to 63 printable" wait "$bad" 1
	done
	refused "--interval must be more than 0" top -i 0
	refused "choose from: $algorithms auto" bench -a rign
	export KBARRIER_BACKEND=kernal
	refused "KBARRIER_BACKEND cannot be 'kernal'*kernel futex auto" doctor
}

lost_output_is_a_failure() {
	run 1 sh -c 'kbarrier list >/dev/full'
	has "cannot write"
	run 1 sh -c 'kbarrier top -i 0.01 >/dev/full'
}

without_the_module() {
	for command in stats 'bench -b kernel' "wait -b kernel $name 1"; do
		# shellcheck disable=SC2086
		run 1 kbarrier $command
		has "not loaded; run 'modprobe kbarrier'"
	done
	run 1 env KBARRIER_BACKEND=kernel kbarrier doctor
	has "Back end: * none*Because: *not loaded"
}

stats_follow_sysfs() {
	read -r before </sys/class/misc/kbarrier/stats/groups_created
	run 0 kbarrier wait "$name" 1
	run 0 kbarrier stats
	has groups_active sleeps wakes timeouts
	run 0 kbarrier stats --json
	read -r after </sys/class/misc/kbarrier/stats/groups_created
	shown=${out#*'"groups_created":'} shown=${shown%%,*}
	[ "$shown" -gt "$before" ] || fail "no more than $before:"
	[ "$shown" -le "$after" ] || fail "more than $after:"
}

stats_show_use_beside_the_limits() {
	read -r groups <$parameters/max_groups
	read -r memory <$parameters/max_memory
	read -r total <$parameters/max_total_memory
	start ./job stuck 3 1 "$name"
	await "$name" kbarrier list
	run 0 kbarrier stats
	has "user_groups  *[1-9]* of $groups (max_groups)" \
		"user_memory  *[1-9]* of $memory (max_memory)" \
		"total_memory  *[1-9]* of $total (max_total_memory)"
	run 0 kbarrier stats --json
	has "\"user_groups\":[1-9]*,\"max_groups\":$groups," \
		"\"user_memory\":[1-9]*,\"max_memory\":$memory," \
		"\"total_memory\":[1-9]*,\"max_total_memory\":$total}"
}

# refused_at PARAMETER VALUE
refused_at() {
	read -r usual <"$parameters/$1"
	echo "$2" >"$parameters/$1"
	out=$(kbarrier wait "$name" 1 2>&1)
	status=$?
	echo "$usual" >"$parameters/$1"
	[ $status = 1 ] || fail "gave $status:"
	has "limit is reached, with * of $2 *; raise $1 in $parameters"
}

limit_is_explained() {
	refused_at max_groups 0
	refused_at max_memory 4096
	refused_at max_total_memory 4096
}

no_permission_is_explained() {
	cp "$(command -v kbarrier)" "$tmp"
	chmod 755 "$tmp"
	mode=$(stat -c %a /dev/kbarrier)
	chmod 600 /dev/kbarrier
	out=$(su nobody -s /bin/sh -c \
		"$tmp/kbarrier doctor; $tmp/kbarrier wait -b kernel a 1" 2>&1)
	chmod "$mode" /dev/kbarrier
	has "Back end: * futex*Because: * no permission to open /dev/kbarrier" \
		"cannot wait at 'a': no permission to open /dev/kbarrier"
}

doctor() {
	run 0 kbarrier doctor
	has "Back end: * $best" "Names: * ok" "CPUs: * $(nproc) allowed" \
		"Auto: * for 1 to " " to 4096 members"
	case $best in
	kernel) has "Module: * [0-9]*/dev/kbarrier opens" ;;
	futex) has "Because: *modprobe kbarrier" ;;
	esac
	run 0 env KBARRIER_BACKEND=futex KBARRIER_WAIT=' Spin' \
		kbarrier doctor --json
	has '"backend":"futex","reason":"KBARRIER_BACKEND asks for it"' \
		'"wait":"spin"' '"auto":[[]{"from":1,*"to":4096,*}]}'
}

bench() {
	run 0 kbarrier bench --time 0 --count 2
	has "Back end: $KBARRIER_BACKEND" "glibc * ns * 1.0x"
	for algorithm in auto $algorithms; do
		echo "$out" | grep -q "^$algorithm  *[1-9][0-9]* ns " ||
			fail "no time for $algorithm:"
	done
	run 0 kbarrier bench -t 0 -n 3 -a ring -w sleep --json
	has "{\"backend\":\"$KBARRIER_BACKEND\",\"wait\":\"sleep\"" \
		'{"algorithm":"glibc","count":3,' \
		'{"algorithm":"ring","count":3,"ns":[1-9]*}]}'
}

# shellcheck disable=SC2016
run_preloads() {
	run 0 ./posix
	has libc.so
	run 0 kbarrier run -- ./posix
	has /libkbarrier-pthread.so
	run 7 env LD_PRELOAD=libc.so.6 kbarrier run -w sleep -s 2.5 \
		sh -c 'echo "$LD_PRELOAD $KBARRIER_WAIT $KBARRIER_STALL"; exit 7'
	has 'libc.so.6:/*/libkbarrier-pthread.so sleep 2.5'
	run 127 kbarrier run "$tmp/absent"
	run 126 kbarrier run "$tmp"
}

run_finds_an_installed_library() {
	run 0 kbarrier run ./posix
	library=$out
	mkdir -p "$tmp/my prefix/bin"
	cp "$(command -v kbarrier)" "$tmp/my prefix/bin"
	ln -s "my prefix/bin/kbarrier" "$tmp/link"
	for dir in lib64 "lib/$(cc -print-multiarch 2>/dev/null)" lib; do
		dir="$tmp/my prefix/${dir%/}"
		mkdir -p "$dir"
		cp "$library" "$dir"
		run 0 "$tmp/link" run ./posix
		has "$dir/libkbarrier-pthread.so"
	done
}

cases help_and_version bad_usage lost_output_is_a_failure doctor run_preloads \
	run_finds_an_installed_library
backend_cases bench
case $best in
kernel) cases stats_follow_sysfs stats_show_use_beside_the_limits ;;
futex) cases without_the_module ;;
esac
# These change the machine.
if [ "${KBARRIER_TEST_GUEST:-}" = 1 ]; then
	cases limit_is_explained no_permission_is_explained
fi
finish
