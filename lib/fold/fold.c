// SPDX-License-Identifier: MIT
#include "fold.h"
#include "system/atomic.h"
#include "system/fpu.h"

const struct kb_loops *const kb_all_loops[] = {
#if defined(__x86_64__)
	&kb_avx512_loops,
	&kb_avx2_loops,
#elif defined(__AARCH64EL__)
	&kb_neon_loops,
#endif
	NULL,
};

const struct kb_loops *kb_best_loops(void)
{
	/* Under a hypervisor, asking the CPU takes microseconds. */
	static const struct kb_loops *const *known;
	const struct kb_loops *const *best = kb_load(&known);

	if (unlikely(!best)) {
		for (best = kb_all_loops; *best && !(*best)->usable(); best++)
			;
		kb_store(&known, best);
	}
	return *best;
}

void kb_fold(const struct kb_loops *loops, const struct kb_fold *job)
{
	/* Members must agree although one flushes to zero, or traps. */
	u64 mode = kb_fpu_reset();
	size_t done = loops ? loops->fold(job) : 0;

	if (done < job->size)
		kb_fold_plain(job, done);
	kb_fpu_restore(mode);
}
