/* SPDX-License-Identifier: MIT */
/* Checking what callers and the environment pass in. */
#ifndef KB_ARGS_H
#define KB_ARGS_H

#include "base.h"

/* The name of a value from 1 to KB_NAMED_MAX, or NULL if it has none. */
typedef const char *(*kb_name_fn)(unsigned int value);
#define KB_NAMED_MAX 255

/* The value that @text names in any case, 0 for blank, or -EINVAL. */
int kb_parse_name(const char *text, kb_name_fn name_of);

/* @value, or if that is 0 what @variable names, or @fallback; or -EINVAL. */
int kb_resolve_name(u32 value, const char *variable, kb_name_fn name_of,
		    u32 fallback);

/*
 * Copy a structure that begins with its own size over the @size zeros at @to.
 * @first_size is the size that it had when it was first released, for which 0
 * stands too. Returns 0, -EINVAL or -E2BIG.
 */
int kb_copy_sized(void *to, size_t size, const void *from, size_t first_size);

/* Convert a caller's deadline, which may be NULL. False if it is malformed. */
static inline bool kb_get_deadline(const struct timespec *deadline, u64 *ns)
{
	*ns = KB_FOREVER;
	if (!deadline)
		return true;
	if (deadline->tv_nsec < 0 || (u64)deadline->tv_nsec >= KB_SEC)
		return false;
	if (deadline->tv_sec < 0)
		*ns = KB_AT_ONCE;
	else if ((u64)deadline->tv_sec < INT64_MAX / KB_SEC)
		*ns = deadline->tv_sec * KB_SEC + deadline->tv_nsec;
	return true;
}

#endif /* KB_ARGS_H */
