/* SPDX-License-Identifier: MIT */
#ifndef KB_LOADER_H
#define KB_LOADER_H

/*
 * Keep dlclose() from unloading the object that holds the library, which may be
 * a plug-in with a static copy. For a constructor: it takes the loader's lock.
 */
void kb_stay_loaded(void);

#endif /* KB_LOADER_H */
