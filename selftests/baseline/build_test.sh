#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Building needs nothing newer than glibc 2.28 and the headers of Linux 4.18.
# Debian no longer serves those. So today's headers are made to claim that age,
# and today's libc.so.6 is asked when each function first appeared.

# shellcheck source=../common/cases.sh
. ../common/cases.sh

MINOR=28
# From Linux 5.1 on, every architecture numbers new system calls from here.
FIRST_NEW_CALL=424
old=$tmp/include

mkdir -p "$old/asm"
cat >"$old/features.h" <<-EOF
	#include_next <features.h>
	#undef __GLIBC_MINOR__
	#define __GLIBC_MINOR__ $MINOR
EOF
echo '#include_next <asm/unistd.h>' >"$old/asm/unistd.h"
cc -E -dM -include asm/unistd.h - </dev/null |
	awk -v first=$FIRST_NEW_CALL '$2 ~ /^__NR_/ && $3 + 0 >= first {
		print "#undef", $2
	}' >>"$old/asm/unistd.h"

builds_with_old_headers() {
	make -s -j"$(nproc)" O="$tmp/old" CC=cc MPICC= CFLAGS='-O0 -Werror' \
		CPPFLAGS="-isystem $old" lib "$tmp/old/bin/kbarrier"
}

imports() {
	nm -D --undefined-only "$@" |
		sed -n 's/^ *U \(.*\)@GLIBC_.*/\1/p' | sort -u
}

# Until glibc 2.33, the stat() family was inline, over __xstat() and the like.
imports_are_old() {
	nm -D --defined-only "$(cc -print-file-name=libc.so.6)" \
		"$(cc -print-file-name=libm.so.6)" \
		"$(ldd /bin/sh | grep -o '/[^ ]*/ld[^ ]*')" |
		sed -n 's/.* \([^@]*\)@@*GLIBC_2\.\([0-9]*\).*/\1 \2/p' |
		awk -v minor=$MINOR '$2 <= minor { print $1 }' >"$tmp/known"
	imports "$@" >"$tmp/imports" && [ -s "$tmp/imports" ] &&
		grep -vxFf "$tmp/known" "$tmp/imports" |
		grep -vxE '[fl]?stat(at)?(64)?' | none
}

# Before glibc 2.34 these took -ldl or -lrt, which kbarrier.pc does not give.
needs_no_other_library() {
	imports "$1" | grep -E '^(dl[a-z]+$|shm_|timer_|mq_|aio_)' | none
}

# The rest of the kernel's headers have grown since. Ours are in uapi/.
includes_only_settled_headers() {
	grep -rE '^# *include *<(linux|asm[a-z-]*)/' "$@" |
		grep -vE '<linux/(types|ioctl|kbarrier[a-z_]*)\.h>' | none
}

# is_refused EXPRESSION: it builds today, and the checks above object to it.
is_refused() {
	printf '#include <%s.h>\n' pthread sys/syscall unistd >"$tmp/new.c"
	echo "int main(void) { return $1; }" >>"$tmp/new.c"
	cc -D_GNU_SOURCE "$tmp/new.c" -o "$tmp/new" || return
	! { cc -D_GNU_SOURCE -isystem "$old" "$tmp/new.c" -o "$tmp/new" &&
		imports_are_old "$tmp/new"; }
}

# A tree that holds glibc's build must not pass for musl's, or turn back.
follows_the_compiler() {
	set -- make -s -j"$(nproc)" O="$tmp/old" CFLAGS='-O0 -Werror'
	unset CC
	"$@" CC=musl-gcc LDFLAGS=-Wl,-z,defs lib &&
		"$@" install-lib DESTDIR="$tmp/root" || return
	find "$tmp/root" -name '*.so*' -exec nm -D {} + >"$tmp/symbols" &&
		grep -w kbarrier_wait "$tmp/symbols" &&
		grep -E 'GLIBC|MPI' "$tmp/symbols" | none
}

run_cases <<-'EOF'
	builds_with_old_headers
	imports_are_old "$tmp"/old/lib/*.so "$tmp/old/bin/kbarrier"
	needs_no_other_library "$tmp/old/lib/libkbarrier.so"
	includes_only_settled_headers lib uapi
	is_refused 'gettid()'
	is_refused 'syscall(SYS_pidfd_open, 0, 0)'
	follows_the_compiler
EOF
