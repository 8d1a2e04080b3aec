// SPDX-License-Identifier: MIT
/* struct kbarrier_attr, and the environment variables behind its defaults. */
#include <linux/kbarrier_layout.h>
#include <stdlib.h>
#include <string.h>

#include "attr.h"

#define AUTO KBARRIER_ALGORITHM_AUTO
#define BLANKS " \t\n\r\f\v"

_Static_assert(KBARRIER_MAX_COUNT == KBARRIER_COUNT_LIMIT &&
		       KBARRIER_MAX_NAME == KBARRIER_NAME_SIZE - 1 &&
		       KBARRIER_COUNTER == KBARRIER_ALG_COUNTER &&
		       KBARRIER_RING == KBARRIER_ALG_RING,
	       "the API and the kernel ABI use the same numbers");

const char *kbarrier_algorithm_name(unsigned int algorithm)
{
	if (algorithm >= KBARRIER_COUNTER && algorithm <= KBARRIER_RING)
		return kbarrier_alg_name(algorithm);
	return algorithm == KBARRIER_ALGORITHM_AUTO ? "auto" : NULL;
}

const char *kbarrier_backend_name(unsigned int backend)
{
	switch (backend) {
	case KBARRIER_BACKEND_KERNEL:
		return "kernel";
	case KBARRIER_BACKEND_FUTEX:
		return "futex";
	case KBARRIER_BACKEND_AUTO:
		return "auto";
	default:
		return NULL;
	}
}

const char *kb_wait_name(unsigned int wait)
{
	static const char *const names[] = {
		[KBARRIER_WAIT_ADAPTIVE] = "adaptive",
		[KBARRIER_WAIT_SPIN] = "spin",
		[KBARRIER_WAIT_SLEEP] = "sleep",
	};

	return wait < ARRAY_SIZE(names) ? names[wait] : NULL;
}

/* Not strcasecmp(): in a Turkish locale, "RING" is not "ring". */
static bool spells(const char *text, const char *name)
{
	for (; *name; text++, name++)
		if (*text != *name && *text != *name - 'a' + 'A')
			return false;
	return !text[strspn(text, BLANKS)];
}

static int parse(const char *text, const char *(*name_of)(unsigned int value))
{
	text += strspn(text, BLANKS);
	if (!*text)
		return 0;
	for (int value = 1; value <= AUTO; value++)
		if (name_of(value) && spells(text, name_of(value)))
			return value;
	return -EINVAL;
}

int kb_parse_algorithm(const char *text)
{
	return parse(text, kbarrier_algorithm_name);
}

int kb_parse_backend(const char *text)
{
	return parse(text, kbarrier_backend_name);
}

int kb_parse_wait(const char *text)
{
	return parse(text, kb_wait_name);
}

static bool resolve(uint32_t *field, const char *variable,
		    const char *(*name_of)(unsigned int value), u32 fallback)
{
	if (!*field) {
		const char *text = secure_getenv(variable);
		int value = text ? parse(text, name_of) : 0;

		*field = value ? (u32)value : fallback;
	}
	return name_of(*field);
}

/* A newer program's attr is fine as long as it leaves the new fields zero. */
static int copy_attr(const struct kbarrier_attr *from, struct kbarrier_attr *to)
{
	const size_t first_size = offsetof(struct kbarrier_attr,
					   completion_arg) +
				  sizeof(from->completion_arg);
	size_t size = from->size ? from->size : first_size;

	if (size < first_size)
		return -EINVAL;
	if (size > 4096)
		return -E2BIG;
	for (size_t i = sizeof(*to); i < size; i++)
		if (((const char *)from)[i])
			return -E2BIG;
	memcpy(to, from, kb_min(size, sizeof(*to)));
	return 0;
}

int kb_attr_resolve(const struct kbarrier_attr *attr,
		    struct kbarrier_attr *resolved)
{
	int err;

	memset(resolved, 0, sizeof(*resolved));
	err = attr ? copy_attr(attr, resolved) : 0;
	if (err)
		return err;

	if (!resolve(&resolved->algorithm, "KBARRIER_ALGORITHM",
		     kbarrier_algorithm_name, KBARRIER_ALGORITHM_AUTO) ||
	    !resolve(&resolved->backend, "KBARRIER_BACKEND",
		     kbarrier_backend_name, KBARRIER_BACKEND_AUTO) ||
	    !resolve(&resolved->wait, "KBARRIER_WAIT", kb_wait_name,
		     KBARRIER_WAIT_ADAPTIVE))
		return -EINVAL;
	if (resolved->fanin == 1 || resolved->fanin > KBARRIER_FANIN_LIMIT ||
	    (resolved->flags & ~(KBARRIER_DYNAMIC | KBARRIER_SURVIVE)) ||
	    resolved->flags == KBARRIER_SURVIVE)
		return -EINVAL;
	return 0;
}

u32 kb_attr_features(const struct kbarrier_attr *attr)
{
	return (attr->completion ? KBARRIER_GROUP_COMPLETION : 0) |
	       (attr->flags & KBARRIER_DYNAMIC ? KBARRIER_GROUP_DYNAMIC : 0) |
	       (attr->flags & KBARRIER_SURVIVE ? KBARRIER_GROUP_SURVIVE : 0);
}
