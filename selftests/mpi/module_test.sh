#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The drop-in on the module: MPICH jobs in one guest, which has only loopback.

job=$PWD/job-mpi-mpich dropin=$KBARRIER_BUILD/lib/libkbarrier-mpi-mpich.so
mpirun=/usr/bin/mpirun.mpich

# In the guest: launch LABEL RANKS THREADS CASE...
launch() {
	label=$1 ranks=$2
	shift 2
	rm -f /tmp/board
	UCX_TLS=self,sm KBARRIER_BACKEND=kernel "$mpirun" -launcher fork \
		-iface lo -hosts 127.0.0.1 -n "$ranks" \
		env LD_PRELOAD="$dropin" "$job" /tmp/board "$@" 2>&1 |
		sed "s/^/$label: /"
}

if [ -n "${KBARRIER_TEST_GUEST:-}" ]; then
	ip link set lo up
	echo "127.0.0.1 localhost $(hostname)" >/etc/hosts
	launch single 2 single world split send reduce bcast
	launch multiple 2 multiple threads relay
	launch death 2 single death
	exit 0
fi

here=$PWD
# shellcheck source=selftests/common/cases.sh
. ../common/cases.sh

boots() {
	make -s -j"$(nproc)" kmod-6.12 O="$KBARRIER_BUILD" W=1 KCFLAGS=-Werror &&
		cd "$here" && "$KBARRIER_SOURCE/tools/vm/run" \
		-m "$KBARRIER_BUILD/kernel/6.12/kmod/kbarrier.ko" \
		-a module_test.sh -a "$job" -a "$dropin" -a "$mpirun" \
		-a /usr/bin/hydra_pmi_proxy -- ./module_test.sh >"$tmp/out"
}

printed() {
	cat "$tmp/out"
	grep -q "^$1" "$tmp/out"
}

run_cases <<-'END'
	boots
	printed 'single: finished'
	printed 'multiple: finished'
	printed 'death: .*has died' && printed 'death: survived'
END
