#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# kbarrier list, show and top, on jobs whose state is known.

# shellcheck source=lib.sh
. ./lib.sh

escape=$(printf '\033')
completion=${KBARRIER_SOURCE:-}/tools/cli/kbarrier.bash

# Until ranks 0 and 2 wait in episode $1, and rank 1 is at rest.
settled() {
	await "\"episode\":$1,*\"ranks\"*\"waiting_ns\":[1-9]*\"sleeping\"*\"rank\":2*\"waiting_ns\":[1-9]" \
		kbarrier show --json "$name"
}

stuck_job() {
	start ./job stuck 3 5 "$name"
	settled 5
	has "\"name\":\"$name\",\"owner\":$(id -u)," \
		"\"backend\":\"$KBARRIER_BACKEND\"" \
		'"state":"ok","count":3,"joined":3' \
		"\"missing\":[[]{\"rank\":1,\"state\":\"joined\",\"missing\":true,\"pid\":$pid," \
		'"waiting_ns":0}],"ranks"'
	id=${out#'{"id":"'} id=${id%%'"'*}

	run 0 kbarrier show "$id"
	has "Name: * $name" "Episode: * 5, with 1 missing for [0-9]" \
		"0  arrived  * $pid *worker" "1  missing  * $pid * sleeping"
	run 0 kbarrier list
	has "$id * $name * ok * 3/3 * 5 *s  rank 1 (pid $pid, "
	run 0 kbarrier list --json
	has "[[]*{\"id\":\"$id\",\"name\":\"$name\"*}]"

	kill -STOP "$pid"
	await "1  missing * stopped" kbarrier show "$name"
}

unnamed_group() {
	start ./job stuck 3 7
	await " - * ok * 3/3 * 7 *s  rank 1 (pid $pid, " kbarrier list
}

# The missing ranks span three words of the module's mask.
wide_group() {
	start ./job stuck 70 0 "$name"
	await "3 of 70*with 68 missing" kbarrier show "$name"
	has " 0  arrived" "33  not joined" "34  missing" "68  not joined" \
		"69  arrived"
	run 0 kbarrier list
	has "rank 34 (pid $pid, *) and 67 more"
}

free_ranks_of_a_dynamic_group_are_not_missing() {
	start ./job dynamic 9 4 "$name"
	await "3 of 9*Episode: * 4, with 1 missing for" kbarrier show "$name"
	has "4  missing" "8  arrived"
	lacks "not joined"
}

dead_member() {
	start ./job stuck 5 0 "$name"
	await "3 of 5" kbarrier show "$name"
	start kbarrier wait "$name" 5
	await "4 of 5" kbarrier show "$name"
	kill -KILL "$pid"
	await "State: * dead*1  dead * $pid" kbarrier show "$name"
	run 0 kbarrier list
	has "$name * dead * 3/5 * -  rank 1 (pid $pid, dead)"
}

names_stay_text() {
	name="$name \"\\%s/"
	start ./job stuck 3 1 "$name"
	settled 1
	has '\\"\\\\%s/","owner"' '"command":"a) R \\"\\u001b[[]\\u000a\\u00ff"'
	run 0 kbarrier show "$name"
	has '"\\\\%s/' 'sleeping  a) R "\\x1b[[]\\x0a\\xff'
	run 0 env TERM=xterm kbarrier list
	has '\\x1b'
	lacks "$escape"
}

top_finds_the_slow_member() {
	start ./job slow 3 0 "$name"
	await "$name * ok * [1-9]*% rank 1 (pid $pid, " \
		kbarrier top -n 1 -i 0.2
	run 0 kbarrier top --json -n 2 -i 0.1
	[ "$(echo "$out" | wc -l)" = 2 ] || fail "not a line for each update"

	# It sleeps for 20 ms in each episode.
	await "\"$name\"*\"held_up_by\":{\"rank\":1," kbarrier top -j -n 1 -i 0.3
	rate=${out#*"\"$name\""} rate=${rate#*'"episodes_per_s":'}
	[ "${rate%%.*}" -le 60 ] || fail "too many episodes per second"
	case $KBARRIER_BACKEND in
	kernel) has '"sleeps_per_s":[1-9]' ;;
	futex) has '"sleeps_per_s":null' ;;
	esac
}

top_reports_a_stuck_group() {
	start ./job stuck 3 1 "$name"
	await "[1-9] stuck or broken*$name * 0  * s rank 1 (pid $pid, " \
		kbarrier top -n 1 -i 0.3
}

# A stopped job's memory changes only if we change it.
futex_pages_are_only_read_and_never_trusted() {
	file=/dev/shm/kbarrier-$(id -u)/@$name
	start env KBARRIER_BACKEND=futex ./job stuck 3 1 "$name"
	settled 1
	kill -STOP "$pid"
	await "stopped*stopped*stopped" kbarrier show "$name"
	cp "$file" "$tmp/pages"
	run 0 kbarrier top -n 1 -i 0.01
	run 0 cmp "$file" "$tmp/pages"

	# All but the magic number and the shape, then those too, then the size.
	{
		head -c 28 "$tmp/pages"
		tr '\0-\376' '\377' <"$tmp/pages" | tail -c +29
	} 1<>"$file"
	run 0 kbarrier list
	has '\\xff\\xff  unknown'
	printf 'kbr1\377\377\377\377' 1<>"$file"
	run 0 kbarrier list
	lacks unknown
	head -c 200 "$tmp/pages" >"$file"
	run 1 kbarrier show "$name"
}

other_users_see_no_names_or_pids() {
	start ./job stuck 3 2 "$name"
	settled 2
	cp "$(command -v kbarrier)" "$tmp"
	chmod 755 "$tmp"
	run 0 su nobody -s /bin/sh -c "$tmp/kbarrier list"
	lacks "$name"
	lacks "pid $pid"
	[ "$KBARRIER_BACKEND" = futex ] || has "[?] * ok * 3/3 * 2 *s  rank 1"
}

pids_in_a_container_are_translated() {
	start unshare -pf sh -c "./job stuck 3 2 $name; true"
	settled 2
	inner=${out#*'"pid":'} inner=${inner%%,*}
	run 0 cat "/proc/$inner/cmdline"
	kill -KILL "$inner"
	has "job*$name"
	reap 0 "$pid"
}

colour_only_on_a_terminal() {
	export TERM=xterm
	run 0 ./terminal '' '' kbarrier list
	has "${escape}[[]1mID"
	run 0 ./terminal '' '' env NO_COLOR=1 kbarrier list
	lacks "$escape"
	run 0 ./terminal '' '' env TERM=dumb kbarrier list
	lacks "$escape"
}

top_restores_the_terminal() {
	export TERM=xterm
	start ./job stuck 3 1 "$name"
	settled 1
	run 0 ./terminal "$name" q kbarrier top
	has "[?]1049h*Press q*$name*[?]25h*[?]1049l"
	run 130 ./terminal "$name" "$(printf '\003')" kbarrier top
	has "[?]1049h*$name*[?]1049l"
}

# completes 'WORD...' EXPECTED: the last word is the one at the cursor.
completes() {
	# shellcheck disable=SC2016
	run 0 bash -c '. "$0"; eval "COMP_WORDS=(kbarrier $1)"
		COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
		_kbarrier kbarrier; echo "${COMPREPLY[*]}"' "$completion" "$1"
	[ "$out" = "$2" ] || fail "'$1' does not complete to '$2':"
}

bash_completion() {
	start ./job stuck 3 1 "$name \$(id)"
	await "$name" kbarrier list
	completes s 'show stats'
	completes --v --version
	completes 'wait --t' --timeout
	completes 'wait --p' --pid
	completes ab abort
	completes "abort $name" "$name\\ \\\$\\(id\\)"
	completes 'bench -a co' 'counter combining'
	completes 'bench --wait = s' 'spin sleep'
	completes "show --json $name" "$name\\ \\\$\\(id\\)"
	completes "wait -t 5 $name" "$name\\ \\\$\\(id\\)"
	completes "wait -t $name" ''
	completes "wait a $name" ''
	completes 'run -w spin --s' --stall
	completes 'run ls --s' ''
}

backend_cases stuck_job unnamed_group wide_group \
	free_ranks_of_a_dynamic_group_are_not_missing dead_member \
	names_stay_text top_finds_the_slow_member top_reports_a_stuck_group
cases futex_pages_are_only_read_and_never_trusted colour_only_on_a_terminal \
	top_restores_the_terminal
if [ -f "$completion" ]; then
	cases bash_completion
fi
if unshare -pf true 2>/dev/null; then
	backend_cases pids_in_a_container_are_translated
fi
if [ "$(id -u)" = 0 ]; then
	backend_cases other_users_see_no_names_or_pids
fi
finish
