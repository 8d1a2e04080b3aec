/* SPDX-License-Identifier: GPL-2.0 */
/* Arrays to reduce, and their results worked out apart from the library. */
#ifndef SELFTESTS_ARRAYS_H
#define SELFTESTS_ARRAYS_H

#include <kbarrier.h>
#include <stdbool.h>

/* Steps from KBARRIER_INT32 and 0 through each pair. False after the last. */
static inline bool next_reduction(int *type, int *op)
{
	if (++*op > (*type < KBARRIER_FLOAT ? KBARRIER_REDUCE_XOR :
					      KBARRIER_REDUCE_MAX)) {
		*op = KBARRIER_REDUCE_SUM;
		++*type;
	}
	return *type <= KBARRIER_HALF;
}

size_t element_size(int type);
/* Numbers of all kinds, among them zeros, subnormals, infinities and NaNs. */
void fill_array(void *array, size_t count, int type, uint64_t *random);
/* Of @ranks arrays, @stride bytes apart. */
void reduce_arrays(void *result, const void *first, size_t stride,
		   unsigned int ranks, size_t count, int type, int op);

#endif /* SELFTESTS_ARRAYS_H */
