// SPDX-License-Identifier: MIT
#include <stdlib.h>
#include <string.h>

#include "args.h"

#define BLANKS " \t\n\r\f\v"

/* Not strcasecmp(): in a Turkish locale, "RING" is not "ring". */
static bool spells(const char *text, const char *name)
{
	for (; *name; text++, name++)
		if (*text != *name && *text != *name - 'a' + 'A')
			return false;
	return !text[strspn(text, BLANKS)];
}

int kb_parse_name(const char *text, kb_name_fn name_of)
{
	text += strspn(text, BLANKS);
	if (!*text)
		return 0;
	for (int value = 1; value <= KB_NAMED_MAX; value++)
		if (name_of(value) && spells(text, name_of(value)))
			return value;
	return -EINVAL;
}

int kb_resolve_name(u32 value, const char *variable, kb_name_fn name_of,
		    u32 fallback)
{
	const char *text;

	if (value)
		return name_of(value) ? (int)value : -EINVAL;
	text = secure_getenv(variable);
	return kb_parse_name(text ?: "", name_of) ?: (int)fallback;
}

/* A newer program's structure is fine as long as its new fields are zero. */
int kb_copy_sized(void *to, size_t size, const void *from, size_t first_size)
{
	size_t given = *(const u32 *)from ?: first_size;

	if (given < first_size)
		return -EINVAL;
	if (given > 4096)
		return -E2BIG;
	for (size_t i = size; i < given; i++)
		if (((const char *)from)[i])
			return -E2BIG;
	memcpy(to, from, kb_min(given, size));
	return 0;
}
