#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A failure anywhere reaches the last line and the exit status. The real .ci/run
# and runner drive a tree of three tests, whose other parts fail when BAD says.

# shellcheck source=selftests/common/cases.sh
. ../common/cases.sh

unset KERNEL_IMAGE
mkdir -p "$tmp/tree/tools/vm"
cp -R --parents .ci tools/test "$tmp/tree"
cd "$tmp/tree" || exit

cat >Makefile <<-'EOF'
	O := build
	include tools/test/test.mk
	lint: ; @[ "$$BAD" != lint ]
	list-selftests: ; @echo kmod/a_test model/b_test pthread/c_test
EOF
cat >tools/test/provide <<-'EOF'
	#!/bin/sh
	case " $* " in *" $BAD "*) exit 1 ;; esac
EOF
cat >tools/test/suite <<-'EOF'
	#!/bin/sh
	[ "$BAD" != "$1 build" ] || exit
	[ "$BAD" != "$1 lane" ] || kill $PPID
	suite=$1
	shift 2
	echo "1..$#"
	for test; do
		[ "$BAD" = "$suite $test" ] && ok='not ok' || ok=ok
		printf '# selftests: d: t\n# 1..1\n# %s 1\n' "$ok"
		echo "$ok 1 selftests: d: t"
	done
	[ "$BAD" != "$suite guest" ]
EOF
echo '#!/bin/sh' >tools/vm/kernel
chmod +x tools/vm/kernel

# ends BAD PASSED FAILED COMMAND...
ends() {
	bad=$1 passed=$2 failed=$3
	shift 3
	BAD=$bad "$@" >"$tmp/out"
	status=$?
	cat "$tmp/out"
	[ $((status != 0)) = $((failed != 0)) ] && tail -n 1 "$tmp/out" |
		grep -x "$passed passed, $failed failed, 0 skipped"
}

run_cases <<-'EOF'
	ends nothing 2 0 make -s test
	ends 'native pthread/c_test' 1 1 make -s test
	ends 'native lane' 1 1 make -s test
	ends '6.12 build' 1 1 make -s test
	ends '6.12 guest' 2 1 make -s test
	ends nothing 14 0 make -s test-all
	ends nothing 14 0 .ci/run
	ends lint 14 2 .ci/run
	ends '6.12 kmod/a_test' 13 1 .ci/run
	ends 'native model/b_test' 13 1 .ci/run
	ends m32 2 1 .ci/run
EOF
