#!/bin/sh
# SPDX-License-Identifier: GPL-2.0

mpi=mpich other=openmpi
. ./cases.sh

launch() {
	where=${1:-127.0.0.1} count=$2
	shift 2
	UCX_TLS=self,sm,tcp UCX_NET_DEVICES=lo timeout 60 mpirun.mpich \
		-launcher fork -iface lo -hosts "$where" -n "$count" "$@"
}

ktap_set_plan 21
run_cases
cases "no context IDs left" '' 2 single exhaustion
ktap_finished
