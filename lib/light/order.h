/* SPDX-License-Identifier: MIT */
/*
 * What a light barrier orders, told to a program's ThreadSanitizer. The keys
 * are the barrier's own bytes. Episodes take turns at them, so that a thread
 * that looks late does not acquire later arrivals, which would hide a race.
 */
#ifndef KB_LIGHT_ORDER_H
#define KB_LIGHT_ORDER_H

#include "core.h"
#include "system/tsan.h"

enum {
	/* Those below are episodes'. */
	KB_KEY_ABORT = 16,
	KB_KEY_DESTROY,
};

/* The key of the episode that @ticket belongs to. */
static inline u32 kb_key_of(const struct kb_core *core, u64 ticket)
{
	return ticket / (core->kind & KB_CORE_COUNT) % KB_KEY_ABORT;
}

/* Call it before the write that lets others go on. The destroyer hears all. */
static inline void kb_key_release(struct kb_core *core, u32 key)
{
	if (!kb_tsan_listens())
		return;
	__tsan_release((char *)core + key);
	__tsan_release((char *)core + KB_KEY_DESTROY);
}

static inline void kb_key_acquire(struct kb_core *core, u32 key)
{
	if (kb_tsan_listens())
		__tsan_acquire((char *)core + key);
}

#endif /* KB_LIGHT_ORDER_H */
