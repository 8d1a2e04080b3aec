/* SPDX-License-Identifier: MIT */
#ifndef KB_PTHREAD_SETTINGS_H
#define KB_PTHREAD_SETTINGS_H

#include "light/core.h"

/**
 * struct kb_settings - what the environment asks for
 * @wait: an enum kbarrier_wait_policy, never the default
 * @stall: when to report an episode
 */
struct kb_settings {
	uint32_t wait;
	struct kb_core_alarm stall;
};

/* Constant after kb_settings_read(), which precedes the first barrier. */
extern struct kb_settings kb_settings;

void kb_settings_read(void);

#endif /* KB_PTHREAD_SETTINGS_H */
