/* SPDX-License-Identifier: MIT */
#ifndef KB_PTHREAD_SETTINGS_H
#define KB_PTHREAD_SETTINGS_H

#include "system/base.h"

/**
 * struct kb_settings - what the environment asks for
 * @wait: an enum kbarrier_wait_policy, never the default
 * @stall: report an episode that has lasted this many nanoseconds, unless 0
 */
struct kb_settings {
	u32 wait;
	u64 stall;
};

/* Constant after kb_settings_read(), which precedes the first barrier. */
extern struct kb_settings kb_settings;

void kb_settings_read(void);
void kb_report_stall(const void *barrier, u64 waited, u32 arrived, u32 count);

#endif /* KB_PTHREAD_SETTINGS_H */
