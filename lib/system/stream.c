// SPDX-License-Identifier: MIT
/*
 * Between CPUs that share a cache, an ordinary copy is best. Between others,
 * each line must first be won back from its last reader, and writing past the
 * cache is twice as fast. A virtual machine is not told which it has, and that
 * changes. So now and then a writer tries the other way, and times both.
 */
#include <string.h>

#include "stream.h"

#if defined(__x86_64__) && !defined(__CHECKER__)
#include <emmintrin.h>

#define LONG_COPY (16 << 10)
/*
 * Of so many long copies, the first TRIAL go the usual way and the next TRIAL
 * the other. The last few of each are timed, once the caches have settled.
 */
#define PERIOD 512
#define TRIAL 8
#define TIMED 3

static void copy_past_cache(char *to, const char *from, size_t size)
{
	size_t at;

#pragma GCC unroll 4
	for (at = 0; at + sizeof(__m128i) <= size; at += sizeof(__m128i))
		_mm_stream_si128((void *)(to + at),
				 _mm_loadu_si128((const void *)(from + at)));
	memcpy(to + at, from + at, size - at);
	/* A release does not order these stores. */
	_mm_sfence();
}

void kb_stream_copy(struct kb_stream *stream, char *to, const char *from,
		    size_t size)
{
	u32 turn, cost;
	bool past, timed;
	u64 start;

	if (size < LONG_COPY) {
		memcpy(to, from, size);
		return;
	}
	turn = stream->copies++ % PERIOD;
	past = stream->past != (turn / TRIAL == 1);
	timed = turn < 2 * TRIAL && turn % TRIAL >= TRIAL - TIMED;
	start = timed ? kb_now() : 0;
	if (past)
		copy_past_cache(to, from, size);
	else
		memcpy(to, from, size);
	if (!timed)
		return;

	/* The least, as a preemption can only add. */
	cost = kb_min((kb_now() - start) * LONG_COPY / size, INT32_MAX);
	if (turn % TRIAL == TRIAL - TIMED || cost < stream->cost[past])
		stream->cost[past] = cost;
	/* The readers then go to memory too, so it must win by a margin. */
	if (turn == 2 * TRIAL - 1)
		stream->past = stream->cost[true] / 4 * 5 < stream->cost[false];
}
#else
void kb_stream_copy(struct kb_stream *stream, char *to, const char *from,
		    size_t size)
{
	(void)stream;
	memcpy(to, from, size);
}
#endif
