// SPDX-License-Identifier: GPL-2.0
#include <malloc.h>
#include <stdio.h>

#include "check.h"

#ifdef __GLIBC__
size_t kbt_heap_used(void)
{
	return mallinfo2().uordblks;
}
#else
size_t kbt_heap_used(void)
{
	FILE *stream = fopen("/proc/self/statm", "re");
	size_t pages;

	CHECK(stream);
	CHECK_EQ(1, fscanf(stream, "%*u %*u %*u %*u %*u %zu", &pages));
	fclose(stream);
	return pages * getpagesize();
}
#endif
