/* SPDX-License-Identifier: MIT */
/* What the kbarrier command needs of names, beyond the public calls. */
#ifndef KB_NAMES_H
#define KB_NAMES_H

#include "system/base.h"

/* Have this process's calls on names be patient until then at most. */
void kb_names_set_deadline(u64 deadline);

#endif /* KB_NAMES_H */
