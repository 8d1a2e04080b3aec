// SPDX-License-Identifier: GPL-2.0
/* A plug-in that is unloaded without having left its group. */
#include <kbarrier.h>

int plugin_join(void);

int plugin_join(void)
{
	struct kbarrier_member *me;
	struct kbarrier *group;

	return kbarrier_create(2, NULL, &group) ||
	       kbarrier_join(group, 0, &me) || kbarrier_member_fd(me) < 0;
}
