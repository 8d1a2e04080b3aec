#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# kbarrier wait --pid, and kbarrier abort. A script here is a process that only
# sleeps, while the test makes its calls. Long timeouts only bound a failure.

# shellcheck source=lib.sh
. ./lib.sh

count=3

new_job() {
	start sleep 600
	a=$pid
	start sleep 600
	b=$pid
	start sleep 600
	c=$pid
}

end() {
	for script; do
		kill -KILL "$script"
		reap 137 "$script"
	done
}

# call SCRIPT: in the background, as $pid.
call() {
	start kbarrier wait -t 60 --pid "$1" "$name" "$count"
}

# call_gives STATUS SCRIPT
call_gives() {
	run "$1" kbarrier wait -t 60 --pid "$2" "$name" "$count"
}

arrived() {
	await "with $((count - $1)) missing" kbarrier show "$name"
}

round() {
	call "$a"
	first=$pid
	call "$b"
	call_gives 0 "$c"
	reap 0 "$first"
	reap 0 "$pid"
}

ends_in_a_call() {
	new_job
	call "$a"
	first=$pid
	arrived 1
	call "$c"
	arrived 2
	end "$c"
	reap 4 "$first"
	has "a script (pid $c) that takes part at '$name' has ended"
	reap 4 "$pid"
}

ends_while_others_wait() {
	new_job
	round
	call "$a"
	arrived 1
	end "$c"
	reap 4 "$pid"
	has "pid $c"
	call_gives 4 "$b"
}

ends_before_others_call() {
	new_job
	round
	round
	end "$c"
	call_gives 4 "$a"
	has "pid $c"
	call_gives 4 "$b"
	# They have been told, and may go on with another.
	start sleep 600
	c=$pid
	round
}

ends_after_a_timeout() {
	new_job
	call "$a"
	arrived 1
	run 3 kbarrier wait -t 0.01 --pid "$c" "$name" 3
	end "$c"
	reap 4 "$pid"
}

ends_and_is_not_reaped() {
	new_job
	# shellcheck disable=SC2016
	start sh -c 'sleep 600 & echo $! >"$0"; exec sleep 600' "$tmp/$name"
	await '[0-9]' cat "$tmp/$name"
	c=$out
	round
	kill -KILL "$c"
	await ') Z' cat "/proc/$c/stat"
	call_gives 4 "$a"
}

# With few descriptors to spare, it watches as on a kernel without pidfds.
ends_without_a_pidfd() {
	new_job
	round
	start sh -c "ulimit -n 24; exec kbarrier wait -t 60 -p $a $name 3"
	arrived 1
	end "$c"
	reap 4 "$pid"
}

fails_a_caller_without_pid() {
	count=2
	new_job
	call "$a"
	kbarrier wait -t 60 "$name" 2 || fail "gave $?"
	reap 0 "$pid"
	end "$a"
	kbarrier wait -t 60 "$name" 2
	[ $? = 4 ] || fail "it was not told"
}

# The slow one is stopped, and sees the others' ends before it sees the release.
last_round_passes() {
	new_job
	round
	call "$a"
	slow=$pid
	arrived 1
	kill -STOP "$slow"
	call "$b"
	call_gives 0 "$c"
	reap 0 "$pid"
	end "$b" "$c"
	kill -CONT "$slow"
	reap 0 "$slow"
}

restart_while_one_lingers() {
	new_job
	round
	end "$b" "$c"
	new_job
	round
}

# The killed script's call is stopped, so it can do nothing about it.
old_call_does_not_count() {
	new_job
	call "$a"
	old=$pid
	arrived 1
	kill -STOP "$old"
	end "$a" "$b" "$c"
	new_job
	call "$a"
	run 3 kbarrier wait -t 0.3 --pid "$b" "$name" 3
	first=$pid
	call "$b"
	call_gives 0 "$c"
	reap 0 "$first"
	reap 0 "$pid"
	kill -CONT "$old"
	reap 4 "$old"
}

fewer_go_on() {
	new_job
	round
	end "$c"
	count=2
	call "$a"
	call_gives 0 "$b"
	reap 0 "$pid"
}

records_are_swept() {
	new_job
	round
	run 0 ls "/dev/shm/kbarrier-$(id -u)"
	has ".$a@$name"
	end "$a" "$b"
	gone=$a
	new_job
	round
	run 0 ls "/dev/shm/kbarrier-$(id -u)"
	lacks ".$gone@$name"
}

bad_pids() {
	for bad in 0 -1 x '' 2147483648; do
		run 2 kbarrier wait --pid "$bad" "$name" 1
		has "--pid must be a number"
	done
	run 1 kbarrier wait --pid 2147483647 "$name" 1
	has "no process has the pid 2147483647"
}

limits_give_errors() {
	run 1 sh -c "ulimit -f 0; kbarrier wait -t 60 --pid \$\$ $name 1"
	has "ulimit -f"
	run 0 sh -c "umask 777; kbarrier wait -t 60 --pid \$\$ $name 1; exit"
}

abort_ends_waits() {
	start kbarrier wait -t 60 "$name" 3
	first=$pid
	start kbarrier wait -t 60 "$name" 3
	arrived 2
	run 0 kbarrier abort "$name"
	[ -z "$out" ] || fail "success is not silent"
	reap 4 "$first"
	reap 4 "$pid"
	has "the wait at '$name' was aborted"
	run 0 kbarrier wait -t 60 "$name" 1
	run 1 kbarrier abort "$name"
	has "no group has the id or name '$name'"
}

abort_between_rounds() {
	new_job
	round
	run 0 kbarrier abort "$name"
	for script in "$a" "$b" "$c"; do
		call_gives 4 "$script"
		has aborted
	done
	round
}

abort_as_a_round_ends() {
	new_job
	call "$a"
	slow=$pid
	arrived 1
	kill -STOP "$slow"
	call "$b"
	call_gives 0 "$c"
	reap 0 "$pid"
	run 0 kbarrier abort "$name"
	kill -CONT "$slow"
	reap 0 "$slow"
	call_gives 4 "$a"
}

# stuck_job MODE [NAME]: leaves the id of its group in $id.
stuck_job() {
	start ./job "$1" 3 1 ${2:+"$2"}
	await "rank 1 (pid $pid, " kbarrier list
	id=$(echo "$out" | grep "(pid $pid, " | cut -d' ' -f1)
}

abort_a_program() {
	for mode in stuck completing; do
		for named in '' "$name"; do
			: >"$tmp/background"
			stuck_job $mode "$named"
			run 0 kbarrier abort "${named:-$id}"
			await 'ancel*ancel' \
				cat "$tmp/background"
			run 0 kbarrier show "$id"
			has "State: * aborted"
			end "$pid"
		done
	done
}

abort_refuses_to_guess() {
	stuck_job stuck
	first=$id
	stuck_job stuck "$first"
	run 1 kbarrier abort "$first"
	has "could be group"
	run 0 kbarrier show "$first"
	lacks aborted
}

abort_spares_other_users() {
	cp "$(command -v kbarrier)" "$tmp"
	chmod 755 "$tmp"
	start su nobody -s /bin/sh -c "exec $tmp/kbarrier wait -t 60 $name 3"
	theirs=$pid
	arrived 1
	start kbarrier wait -t 60 "$name" 2
	await "with 1 missing" kbarrier show "$name"
	run 0 kbarrier abort "$name"
	reap 4 "$pid"
	run 0 kbarrier show "$name"
	has "nobody*State: * ok"
	run 0 kbarrier abort "$name"
	reap 4 "$theirs"
}

backend_cases ends_in_a_call ends_while_others_wait ends_before_others_call \
	ends_after_a_timeout ends_and_is_not_reaped ends_without_a_pidfd \
	fails_a_caller_without_pid last_round_passes restart_while_one_lingers \
	old_call_does_not_count fewer_go_on limits_give_errors \
	abort_ends_waits abort_between_rounds abort_as_a_round_ends \
	abort_a_program abort_refuses_to_guess
cases records_are_swept bad_pids
if [ "$(id -u)" = 0 ]; then
	backend_cases abort_spares_other_users
fi
finish
