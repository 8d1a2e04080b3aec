/* SPDX-License-Identifier: MIT */
/* Copying bytes that another CPU is going to read. */
#ifndef KB_STREAM_H
#define KB_STREAM_H

#include "base.h"

/**
 * struct kb_stream - what a writer's copies have taught; it starts as zeros
 * @copies: how many long ones it has made
 * @cost: of the last timed one, by whether it went past the cache
 * @past: going past the cache is the cheaper way
 */
struct kb_stream {
	u32 copies;
	u32 cost[2];
	bool past;
};

/* As memcpy(), to an address that is aligned to a cache line. */
void kb_stream_copy(struct kb_stream *stream, char *to, const char *from,
		    size_t size);

#endif /* KB_STREAM_H */
