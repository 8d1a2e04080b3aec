// SPDX-License-Identifier: MIT
/* The table of algorithms. */
#include "algorithm.h"

const struct kb_algorithm *kb_algorithm_of(const struct kbarrier_shape *shape)
{
	static const struct kb_algorithm *const algorithms[] = {
		[KBARRIER_ALG_COUNTER] = &kb_counter,
		[KBARRIER_ALG_CENTRAL] = &kb_central,
		[KBARRIER_ALG_COMBINING] = &kb_combining,
		[KBARRIER_ALG_MCS] = &kb_mcs,
		[KBARRIER_ALG_TOURNAMENT] = &kb_tournament,
		[KBARRIER_ALG_DISSEMINATION] = &kb_dissemination,
		[KBARRIER_ALG_BUTTERFLY] = &kb_butterfly,
		[KBARRIER_ALG_RING] = &kb_ring,
	};

	if (shape->flags & KBARRIER_GROUP_DYNAMIC)
		return &kb_dynamic;
	return algorithms[shape->algorithm];
}
