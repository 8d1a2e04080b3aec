/* SPDX-License-Identifier: MIT */
/* The files behind names. None of these calls waits for another process. */
#ifndef KB_NAME_FILES_H
#define KB_NAME_FILES_H

#include <linux/kbarrier.h>

#include "system/fd.h"

#define KB_NAME_FILE_SIZE (KBARRIER_NAME_SIZE + 1)

void kb_name_file(char *file, const char *name);

/* Open and hold @file if others hold it. Else remove it and give -ENOENT. */
int kb_name_hold(int dir, const char *file);
/* Make and hold an empty file that nobody will look for, and name it @draft. */
int kb_name_draft(int dir, char *draft);
/* Rename it. Gives -ESTALE if another was first. */
int kb_name_publish(int dir, const char *draft, const char *file);
/* Let go of one of those that no child is meant to have, and close it. */
void kb_name_drop(int dir, const char *file, int fd);

/* Remove @file, held or not, if it is that inode. Otherwise give -ENOENT. */
int kb_name_remove(int dir, const char *file, dev_t device, ino_t inode);

/* These two need the registry lock. */

/* Once in a process, free the memory of names whose holders were killed. */
void kb_names_sweep(int dir);
/* Let go of the name that @fd holds, once its group is unmapped and closed. */
void kb_name_release(const char *name, struct kb_fd *fd);

#endif /* KB_NAME_FILES_H */
