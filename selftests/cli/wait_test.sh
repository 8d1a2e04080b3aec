#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# kbarrier wait. Its callers' timeouts only bound a failure, unless they are
# short: then they are meant to expire.

# shellcheck source=lib.sh
. ./lib.sh

rounds=$((${KBARRIER_TEST_SCALE:-100} / 4 + 1))
guide=${KBARRIER_SOURCE:-}/docs/command.md

# arrived N: until that many wait at $name.
arrived() {
	await "with $((count - $1)) missing" kbarrier show "$name"
}

# Log each round before its barrier, with a timeout of $1 or else for good.
script() {
	round=0
	while [ $((round += 1)) -le "$rounds" ]; do
		echo "$round" >>"$tmp/rounds"
		until kbarrier wait -t "${1:-60}" "$name" "$count"; do
			[ $? = 3 ] && [ -n "$1" ] || exit 1
		done
	done
}

# Run a script for each timeout given.
in_step() {
	count=$#
	: >"$tmp/rounds"
	for limit; do
		start script "$limit"
	done
	for pid in $started; do
		reap 0 "$pid"
	done
	out=$(cat "$tmp/rounds")
	[ "$out" = "$(sort -n "$tmp/rounds")" ] || fail "a script ran ahead"
	[ "$(wc -l <"$tmp/rounds")" = $((count * rounds)) ] || fail "lost rounds"
}

alone() {
	run 0 kbarrier wait --timeout 0 "$name" 1
	[ -z "$out" ] || fail "success is not silent"
	run 1 kbarrier show "$name"
}

tight_loops() {
	in_step '' '' '' ''
}

# The abort of each timeout races with the last arrival.
tight_loops_that_time_out() {
	rounds=$((rounds / 2 + 1))
	in_step '' '' 0
	in_step '' 0.001 0.003
}

count_may_change_at_once() {
	count=2
	start kbarrier wait -t 60 "$name" 2
	arrived 1
	kill -STOP "$pid"
	run 0 kbarrier wait -t 60 "$name" 2
	run 0 kbarrier wait -t 60 "$name" 1
	kill -CONT "$pid"
	reap 0 "$pid"
}

more_callers_than_count() {
	for _ in 1 2 3 4 5 6 7 8; do
		start kbarrier wait -t 60 "$name" 2
	done
	for pid in $started; do
		reap 0 "$pid"
	done
}

timeout_leaves_no_arrival() {
	count=3
	start kbarrier wait "$name" 3
	patient=$pid
	arrived 1
	run 3 kbarrier wait -t 0.05 "$name" 3
	has "timed out at '$name' after 0.05 s, with 2 of 3"
	# This would be the third, if the last one still counted.
	run 3 kbarrier wait -t 0.05 "$name" 3
	start kbarrier wait -t 60 "$name" 3
	run 0 kbarrier wait -t 60 "$name" 3
	reap 0 "$pid"
	reap 0 "$patient"
}

# lose_peer SIGNAL STATUS: $survivor is stopped, so it has noticed nothing.
lose_peer() {
	count=3
	start kbarrier wait -t 60 "$name" 3
	survivor=$pid
	start kbarrier wait -t 60 "$name" 3
	arrived 2
	kill -STOP "$survivor"
	await stopped kbarrier show "$name"
	kill "-$1" "$pid"
	reap "$2" "$pid"
}

killed_peer() {
	lose_peer KILL 137
	kill -CONT "$survivor"
	reap 4 "$survivor"
	has "a peer (pid $pid) died while waiting at '$name'"
}

dead_peer_does_not_count() {
	lose_peer TERM 143
	run 4 kbarrier wait -t 60 "$name" 3
	has "pid $pid"
	run 0 kbarrier wait -t 60 "$name" 1
	kill -CONT "$survivor"
	reap 4 "$survivor"
}

only_caller_killed() {
	count=2
	start kbarrier wait "$name" 2
	arrived 1
	kill -KILL "$pid"
	reap 137 "$pid"
	run 3 kbarrier wait -t 0.01 "$name" 2
	has "1 of 2"
}

other_count_is_refused() {
	count=2
	start kbarrier wait -t 60 "$name" 2
	arrived 1
	run 1 kbarrier wait "$name" 3
	has "another count"
	if [ "$KBARRIER_BACKEND" = kernel ]; then
		run 1 kbarrier wait --backend futex "$name" 2
		has "other back end"
	fi
	run 0 kbarrier wait -t 60 "$name" 2
	reap 0 "$pid"
}

# The guide's scripts, as they stand in it.
# shellcheck disable=SC2016
guide_examples() {
	sed -n '/^```sh/,/^```/{/^```/!p}' "$guide" |
		sed "s/deploy 8/$name 1/" >"$tmp/examples"
	run 0 sh "$tmp/examples"
	has "step 1*step 1*step 1*step 2*step 2*step 2*step 3*step 3*step 3"
	has "part a gave 4" "part b gave 4" "part c gave 1"
	lacks kbarrier
}

backend_cases alone tight_loops tight_loops_that_time_out \
	count_may_change_at_once more_callers_than_count \
	timeout_leaves_no_arrival killed_peer dead_peer_does_not_count \
	only_caller_killed other_count_is_refused
if [ -f "$guide" ]; then
	cases guide_examples
fi
finish
