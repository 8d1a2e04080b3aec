# SPDX-License-Identifier: MIT
# shellcheck shell=bash
#
# Bash completion for kbarrier(1). Commands and options come from --help, so
# they always match the program.

# Offer those lines of standard input that start with $1. A group's name may
# hold anything, so none is ever expanded as "compgen -W" would.
_kbarrier_offer() {
	local word

	while IFS= read -r word; do
		printf -v word %q "$word"
		[[ $word != "$1"* ]] || COMPREPLY+=("$word")
	done
}

# _kbarrier_groups PROGRAM KEY: the ids or the names of all groups.
_kbarrier_groups() {
	"$1" list --json | grep -oE "[{,]\"$2\":\"([^\"\\]|\\\\.)*" |
		sed -e 's/^[^:]*:"//' -e 's/\\\(.\)/\1/g'
}

# _kbarrier_words PROGRAM COMMAND OPTION OPERANDS WORD
_kbarrier_words() {
	case $2:$3:$4:$5 in
	:*:0:[!-]* | :*:0:)
		"$1" --help | sed -n 's/^  \([a-z]\{1,\}\) .*/\1/p' ;;
	*:-a:* | *:--algorithm:*)
		printf '%s\n' auto counter central combining mcs tournament \
			dissemination butterfly ring ;;
	*:-b:* | *:--backend:*)
		printf '%s\n' auto kernel futex ;;
	*:-w:* | *:--wait:*)
		printf '%s\n' adaptive spin sleep ;;
	*::*:-*)
		"$1" ${2:+"$2"} --help | sed -n 's/^  -., \(--[a-z-]*\).*/\1/p' ;;
	show::0:* | abort::0:*)
		_kbarrier_groups "$1" id
		_kbarrier_groups "$1" name ;;
	wait::0:*)
		_kbarrier_groups "$1" name ;;
	esac 2>/dev/null
}

_kbarrier() {
	local program=${1/#\~/$HOME} word=${COMP_WORDS[COMP_CWORD]}
	local command='' option='' operands=0 help='' i

	COMPREPLY=()
	if ((COMP_CWORD > 1)); then
		command=${COMP_WORDS[1]}
		help=$("$program" "$command" --help 2>/dev/null)
	fi
	# "option" is the one that awaits its argument. Bash splits words at "=".
	for ((i = 2; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		=) ;;
		-*)
			option=${COMP_WORDS[i]}
			[[ $help == *" $option="* ||
				$help =~ " $option, --"[a-z-]+= ]] || option='' ;;
		*)
			[[ $option || $command != run ]] || break
			[[ $option ]] || ((++operands))
			option='' ;;
		esac
	done

	if [[ $command == run && ! $option ]] &&
		[[ $i != "$COMP_CWORD" || $word != -* ]]; then
		if declare -F _command_offset >/dev/null; then
			_command_offset "$i"
		elif ((i == COMP_CWORD)); then
			mapfile -t COMPREPLY < <(compgen -c -- "$word")
		fi
		return
	fi
	word=${word#=}
	_kbarrier_offer "$word" < <(_kbarrier_words "$program" "$command" \
		"$option" "$operands" "$word")
}

complete -F _kbarrier kbarrier
