// SPDX-License-Identifier: MIT
/* The drop-in's environment variables. */
#include <stdlib.h>
#include <string.h>

#include "team.h"

#define BLANKS " \t\n\r\f\v"

/* As the library reads its variables: in any case, whatever the locale. */
static bool spells(const char *text, const char *name)
{
	text += strspn(text, BLANKS);
	while (*name && (*text == *name ||
			 (*name >= 'a' && *text == *name - 'a' + 'A'))) {
		text++;
		name++;
	}
	return !*name && !text[strspn(text, BLANKS)];
}

static int network_setting(void)
{
	const char *text = secure_getenv("KBARRIER_MPI_NETWORK");

	if (!text || spells(text, "") || spells(text, "mpi"))
		return KB_NETWORK_MPI;
	for (int i = KBARRIER_COUNTER; kbarrier_algorithm_name(i); i++)
		if (spells(text, kbarrier_algorithm_name(i)))
			return kbarrier_plan(i, 1, 0, NULL, 0) < 0 ? -EINVAL :
								     i;
	return -EINVAL;
}

static int data_setting(void)
{
	const char *text = secure_getenv("KBARRIER_MPI_DATA");

	if (!text || spells(text, "") || spells(text, "1"))
		return 1;
	return spells(text, "0") ? 0 : -EINVAL;
}

int kb_setting(enum kb_purpose purpose)
{
	return purpose == KB_FOR_DATA ? data_setting() : network_setting();
}
