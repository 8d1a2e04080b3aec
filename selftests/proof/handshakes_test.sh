#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Checks the Promela models with spin, and that each fault in them is found.
# KBARRIER_TEST_EXHAUSTIVE=1 adds the cases that take minutes and gigabytes.

# shellcheck source=/dev/null
. ../kselftest/ktap_helpers.sh

# A case is: the model; "holds", "hangs" or "errs"; the model's options.
cases=(
	# Sleeping and waking.
	'episode holds counter'
	'episode holds central'
	'episode holds dissemination'
	'episode holds counter three_members'
	'episode hangs counter no_tick'
	'episode hangs counter no_arm_fence'
	'episode hangs counter no_count_fence'
	'episode hangs central no_signal_fence'
	'episode hangs dissemination no_signal_fence'
	# Deputies.
	'episode holds counter deputies'
	'episode holds counter deputies three_members one_episode'
	'episode holds central deputies three_members one_episode two_cpus'
	'episode hangs counter deputies three_members no_parity'
	'episode hangs counter deputies three_members one_episode no_deputy_fence'
	# An alert against a sleeper.
	'episode holds counter aborted absentee false_alarm deputies'
	'episode holds dissemination aborted absentee false_alarm'
	'episode holds dissemination aborted absentee false_alarm kernel'
	'episode hangs dissemination aborted absentee no_alert_fence'
	'episode hangs dissemination aborted absentee no_arm_fence'
	# The verdict against the last arrival.
	'episode holds counter aborted kernel'
	'episode holds central aborted one_episode'
	'episode holds dissemination aborted one_episode kernel'
	'episode holds dissemination aborted kernel spin_only'
	'episode holds tournament completion aborted kernel spin_only'
	'episode holds central completion aborted false_alarm one_episode kernel'
	'episode errs dissemination aborted kernel spin_only no_exit_fence'
	'episode errs tournament completion aborted kernel spin_only no_exit_fence'
	'episode errs central completion aborted false_alarm one_episode kernel no_verdict_fence'
	'episode errs central completion aborted false_alarm one_episode kernel no_verdict_alert'
	# The roll call.
	'dynamic holds quitter'
	'dynamic holds first_dies'
	'dynamic holds newcomer first_dies'
	'dynamic holds newcomer last_dies'
	'dynamic hangs no_advance_fence'
	'dynamic hangs quitter no_leave_fence'
	'dynamic hangs first_dies no_vacancy'
	'dynamic hangs first_dies no_second_release'
	'dynamic errs newcomer no_version'
	# Watching for deaths.
	'watch holds other_dies first_dies'
	'watch holds waker other_dies'
	'watch holds leaver other_dies'
	'watch holds survive other_dies'
	'watch hangs other_dies early_look'
	'watch hangs other_dies first_dies no_retelling'
	'watch hangs waker other_dies no_force'
	'watch hangs leaver other_dies no_last_look'
	# Sections, posts and spares.
	'watch holds two_sections first_dies other_dies'
	'watch holds two_sections leaver other_dies'
	'watch holds two_sections survive first_dies'
	'watch holds two_sections three_watchers two_posts leaver'
	'watch hangs two_sections first_dies no_bell'
	'watch hangs two_sections first_dies no_last_resort'
	'watch hangs two_sections leaver other_dies no_review'
	'watch hangs two_sections leaver other_dies no_period'
	'watch errs two_sections three_watchers two_posts leaver no_vacancy'
	# A member without life words, and a breaker that dies half-way.
	'watch holds probed leaver other_dies'
	'watch holds probed aborter other_dies'
	'watch holds one_watcher false_alarm aborter other_dies'
	'watch hangs probed other_dies no_period'
	'watch hangs probed aborter other_dies no_wait_for_told'
	'watch hangs one_watcher false_alarm aborter other_dies no_second_alert'
	# From private futexes to shared ones.
	'share holds'
	'share holds watching'
	'share holds child'
	'share holds child watching'
	'share hangs no_private_wake'
	'share hangs no_shared_wake'
	'share hangs no_share_fence'
	'share hangs child no_patience'
	'share hangs child watching no_review'
)
[ "${KBARRIER_TEST_EXHAUSTIVE:-0}" = 0 ] || cases+=(
	'episode holds counter deputies three_members'
	'episode holds counter aborted'
	'dynamic holds three_members one_episode newcomer'
	'dynamic holds three_members one_episode first_dies'
	'watch holds survive other_dies first_dies'
	'watch holds aborter other_dies'
	'watch holds two_sections waker other_dies'
	'watch holds two_sections three_watchers two_posts first_dies'
	'watch holds two_sections survive first_dies other_dies'
	'watch hangs two_sections survive first_dies other_dies no_clearing'
)

here=$PWD
scratch=$(mktemp -d) || exit
trap 'rm -rf "$scratch"' EXIT

build() (
	mkdir "$scratch/$1" && cd "$scratch/$1" && spin -a "$here/$1.pml" &&
		cc -O1 -w -DSAFETY -o pan pan.c
)

# verify MODEL OPTION...
verify() (
	local model=$1 option bit options=0

	shift
	for option; do
		bit=$(sed -n "s/^#define $option OPTION(\(.*\))/\1/p" "$model.pml")
		options=$((options | 1 << ${bit:?no option is named $option}))
	done
	cd "$scratch/$model" && OPTIONS=$options ./pan -n -m20000 -w20
)

# Any other error, and a search that was cut short, match no expectation.
outcome() {
	case $1 in
	*'invalid array index'* | *'too small'* | *'out of memory'*) ;;
	*'pan:1: invalid end state'*) echo hangs ;;
	*'pan:1: assertion violated'*) echo errs ;;
	*'Search not completed'*) ;;
	*'errors: 0'*) echo holds ;;
	esac
}

ktap_print_header
ktap_set_plan ${#cases[@]}

{ build dynamic; build watch; } &
build episode
build share
wait
for case in "${cases[@]}"; do
	read -ra words <<<"$case"
	report=$(verify "${words[0]}" "${words[@]:2}" 2>&1)
	if [ "$(outcome "$report")" = "${words[1]}" ]; then
		ktap_print_msg "$(grep -o '[0-9.e+]* states, stored' <<<"$report")"
		ktap_test_pass "$case"
	else
		echo "# ${report//$'\n'/$'\n'# }"
		ktap_test_fail "$case"
	fi
done

ktap_finished
