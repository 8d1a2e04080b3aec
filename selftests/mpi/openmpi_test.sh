#!/bin/sh
# SPDX-License-Identifier: GPL-2.0

mpi=openmpi other=mpich
. ./cases.sh

# Without single-copy transfers, and with one-sided operations as messages, a
# sender depends on the receiver's progress.
launch() {
	where=${1:+--host $1} count=$2
	shift 2
	# shellcheck disable=SC2086
	timeout 60 mpirun.openmpi --allow-run-as-root --oversubscribe \
		--bind-to none --mca mpi_yield_when_idle 1 \
		--mca pml ob1 --mca btl self,vader,tcp --mca osc pt2pt \
		--mca btl_vader_single_copy_mechanism none \
		--mca oob_tcp_if_include lo --mca btl_tcp_if_include lo \
		--mca plm_rsh_agent "$PWD/agent" --mca plm_rsh_no_tree_spawn 1 \
		--mca rtc ^hwloc --mca odls_base_sigkill_timeout 0 \
		$where -n "$count" "$@"
}

ktap_set_plan 22
run_cases

# Debian's mpi4py is for Open MPI, which it loads only when it is imported.
python='from mpi4py import MPI; MPI.COMM_WORLD.Barrier()'
check "Python" '^kbarrier: 2 ranks on 1 node;$' '' 2 KBARRIER_MPI_REPORT=1 \
	/usr/bin/python3 -c "$python"
check "Python, the wrong MPI" "failed.*load libkbarrier-mpi-$mpi.so" '' 2 \
	LD_PRELOAD="${dropin%-*}-$other.so" /usr/bin/python3 -c "$python"
ktap_finished
