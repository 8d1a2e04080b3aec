/* SPDX-License-Identifier: MIT */
/* The directory that holds a user's names. */
#ifndef KB_NAME_DIR_H
#define KB_NAME_DIR_H

#include <dirent.h>
#include <sys/types.h>

#include "system/base.h"

#define KB_NAMES_PARENT "/dev/shm"
/* Followed by a user id, and perhaps by a dot and another number. */
#define KB_NAMES_DIRECTORY KB_NAMES_PARENT "/kbarrier-"
#define KB_NAMES_PATH_SIZE (sizeof(KB_NAMES_DIRECTORY) + 22)

/*
 * Open the directory of @user, and leave in @path where it is or where the
 * search failed. Gives -ENOENT if there is none and we may not @create it.
 */
int kb_names_find(uid_t user, bool create, char *path);
/* A stream of the entries of @dir, or NULL. */
DIR *kb_names_list(int dir);

/* Keep programs of release 1.0 out, unless one is in. Never waits. */
bool kb_names_lock(int dir);
/* Unlock and close. */
void kb_names_close(int dir);

#endif /* KB_NAME_DIR_H */
