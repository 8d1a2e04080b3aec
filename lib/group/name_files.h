/* SPDX-License-Identifier: MIT */
/* All of these need the registry lock. */
#ifndef KB_NAME_FILES_H
#define KB_NAME_FILES_H

#include <linux/kbarrier.h>

#include "system/fd.h"

/* Followed by the effective user id. */
#define KB_NAMES_DIRECTORY "/dev/shm/kbarrier-"
#define KB_NAME_FILE_SIZE (KBARRIER_NAME_SIZE + 1)

void kb_name_file(char *file, const char *name);

/* Returns the directory. Closing it unlocks, and no child can inherit it. */
int kb_names_lock(void);
/* Once in a process, free the memory of names whose holders were killed. */
void kb_names_sweep(int dir);
/* Open @file if somebody holds it. Otherwise remove it and give -ENOENT. */
int kb_name_open_held(int dir, const char *file);
void kb_name_remove_stale(int dir, const char *file);

/* Let go of the name that @fd holds, once its group is unmapped and closed. */
void kb_name_release(const char *name, struct kb_fd *fd);

#endif /* KB_NAME_FILES_H */
