# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# The tests of either MPI. The caller sets $mpi and $other, and defines
# "launch HOSTS RANKS COMMAND...", where HOSTS is empty for a single node.

: "${mpi:?} ${other:?}"

# Where we may, shut the job in with nothing but a loopback interface.
if [ -z "${KBARRIER_TEST_ISOLATED:-}" ]; then
	export KBARRIER_TEST_ISOLATED=1
	for as in '' --map-root-user; do
		! unshare --net $as ip link set lo up 2>/dev/null ||
			exec unshare --net $as sh -c \
				"ip link set lo up && exec '$0'"
	done
fi

# shellcheck source=/dev/null
. ../kselftest/ktap_helpers.sh

ktap_print_header
if [ ! -x "job-mpi-$mpi" ]; then
	ktap_skip_all "mpicc.$mpi was not found"
	exit "$KSFT_SKIP"
fi

TMPDIR=$(mktemp -d) || exit
export TMPDIR
trap 'rm -rf "$TMPDIR"' EXIT
log=$TMPDIR/log
dropin=$KBARRIER_BUILD/lib/libkbarrier-mpi-$mpi.so
unset KBARRIER_ALGORITHM KBARRIER_BACKEND KBARRIER_WAIT KBARRIER_MPI_NETWORK \
	KBARRIER_MPI_REPORT KBARRIER_MPI_DATA

# check NAME PATTERN HOSTS RANKS [VARIABLE=VALUE]... PROGRAM ARGUMENT...
# PATTERN must match the job's output, with its lines joined by ";".
check() {
	name=$1 pattern=$2 hosts=$3 ranks=$4
	shift 4
	rm -f "$TMPDIR/board"
	launch "$hosts" "$ranks" env LD_PRELOAD="$dropin" "$@" >"$log" 2>&1 ||
		echo "failed" >>"$log"
	if LC_ALL=C sort "$log" | tr '\n' ';' | grep -Eq "$pattern" &&
		{ [ "$pattern" != "${pattern#*failed}" ] ||
			! grep -qx failed "$log"; }; then
		ktap_test_pass "$name"
	else
		sed 's/^/# /' "$log"
		ktap_test_fail "$name"
	fi
}

# cases NAME HOSTS RANKS THREADS CASE...
cases() {
	name=$1 hosts=$2 ranks=$3
	shift 3
	check "$name" finished "$hosts" "$ranks" "$job" "$board" "$@"
}

job=$PWD/job-mpi-$mpi board=$TMPDIR/board
three=127.0.0.2:2,127.0.0.3:1,127.0.0.4:3
five=127.0.0.2:2,127.0.0.3:1,127.0.0.4:1,127.0.0.5:3,127.0.0.6:1
kinds='world split recycle inter callbacks'

cat >"$TMPDIR/job.f90" <<-'END'
	subroutine old
	  use mpi
	  integer :: error = -1
	  call MPI_Barrier(MPI_COMM_WORLD, error)
	  if (error /= MPI_SUCCESS) error stop
	end
	program job
	  use mpi_f08
	  integer :: rank
	  call MPI_Init()
	  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
	  if (rank == 0) call old
	  if (rank /= 0) call MPI_Barrier(MPI_COMM_WORLD)
	  call MPI_Finalize()
	end
END

# Rank 0 uses the older binding, so a call that is not replaced would hang.
cat >"$TMPDIR/data.f90" <<-'END'
	subroutine old(sums, word)
	  use mpi
	  double precision :: sums(3)
	  integer :: word, error
	  call MPI_Allreduce(MPI_IN_PLACE, sums, 3, MPI_DOUBLE_PRECISION, &
	                     MPI_SUM, MPI_COMM_WORLD, error)
	  call MPI_Bcast(word, 1, MPI_INTEGER, 1, MPI_COMM_WORLD, error)
	end
	program job
	  use mpi_f08
	  double precision :: sums(3) = [1, 2, 3]
	  integer :: word
	  call MPI_Init()
	  call MPI_Comm_rank(MPI_COMM_WORLD, word)
	  if (word == 0) then
	    call old(sums, word)
	  else
	    call MPI_Allreduce(MPI_IN_PLACE, sums, 3, MPI_DOUBLE_PRECISION, &
	                       MPI_SUM, MPI_COMM_WORLD)
	    call MPI_Bcast(word, 1, MPI_INTEGER, 1, MPI_COMM_WORLD)
	  end if
	  if (any(sums /= [2, 4, 6]) .or. word /= 1) error stop
	  call MPI_Finalize()
	end
END

# It links with MPI's C library only through the Fortran one.
cat >"$TMPDIR/old.f90" <<-'END'
	use mpi
	integer :: error
	call MPI_Init(error)
	call MPI_Barrier(MPI_COMM_WORLD, error)
	call MPI_Finalize(error)
	end
END

# shellcheck disable=SC2086 # $kinds is a list
run_cases() {
	check "2 ranks, silently" '^finished;$' '' 2 "$job" "$board" single \
		many $kinds send rma
	cases "5 ranks" '' 5 single callbacks world split inter send rma
	cases "threads" '' 3 multiple threads relay send
	check "sleeping, and a tree" finished '' 4 KBARRIER_WAIT=sleep \
		KBARRIER_ALGORITHM=tournament "$job" "$board" single world send rma
	check "falling back" 'finished;.*differ between ranks.*is invalid' \
		'' 3 KBARRIER_MPI_REPORT=1 "$job" "$board" single fallback
	check "mistakes" 'finished.*process [0-9]+ has left' '' 3 \
		"$job" "$board" single errors
	check "a death" 'failed.*process [0-9]+ has died.*survived' '' 2 \
		"$job" "$board" single death

	check "3 uneven nodes" '^finished;[^;]*is invalid[^;]*;$' $three 6 \
		"$job" "$board" single $kinds send rma fallback
	check "3 uneven nodes, threads and the report" \
		'finished.*6 ranks on 3 nodes: ring, 4 messages an episode' \
		$three 6 KBARRIER_MPI_NETWORK=ring KBARRIER_MPI_REPORT=1 \
		"$job" "$board" multiple threads relay send
	cases "every network on 2 to 5 nodes" $five 8 single networks

	cases "data, 2 ranks" '' 2 single reduce bcast areas
	cases "data, 5 ranks" '' 5 single reduce bcast
	cases "data, 3 uneven nodes" $three 6 single reduce bcast
	check "data switched off" 'finished;.*all-reduce and broadcast: .*differ' \
		'' 2 "$job" "$board" single switch
	check "mistakes with data" "finished;.*MPI_Bcast: the ranks' arguments" \
		'' 2 "$job" "$board" single data_errors
	check "conjugate gradients" 'broadcast for 3 ranks;ok: ' '' 3 \
		KBARRIER_MPI_REPORT=1 "$KBARRIER_BUILD/examples/cg-mpi-$mpi" 8

	check "the wrong MPI" "failed.*load libkbarrier-mpi-$mpi.so" '' 2 \
		LD_PRELOAD="${dropin%-*}-$other.so" "$job" "$board" single world
	"mpifort.$mpi" "$TMPDIR/job.f90" -o "$TMPDIR/fortran"
	check "Fortran" '^kbarrier: 2 ranks on 1 node;$' '' 2 \
		KBARRIER_MPI_REPORT=1 "$TMPDIR/fortran"
	"mpifort.$mpi" "$TMPDIR/data.f90" -o "$TMPDIR/fortran"
	check "Fortran, data" '^kbarrier: all-reduce and broadcast for 2 ranks;$' \
		'' 2 KBARRIER_MPI_REPORT=1 "$TMPDIR/fortran"
	"mpifort.$mpi" "$TMPDIR/old.f90" -o "$TMPDIR/fortran"
	check "Fortran, the wrong MPI" "failed.*load libkbarrier-mpi-$mpi.so" \
		'' 2 LD_PRELOAD="${dropin%-*}-$other.so" "$TMPDIR/fortran"
}
