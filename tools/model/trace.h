/* SPDX-License-Identifier: MIT */
/*
 * Included ahead of a library source, this makes it report every access to the
 * shared pages, and gives its symbols names of their own.
 */
#ifndef MODEL_TRACE_H
#define MODEL_TRACE_H

#include "system/atomic.h"
#include "hooks.h"

#define TRACED(p, access) ((__typeof__(p))model_access(p, access))

#undef kb_load
#undef kb_load_acquire
#undef kb_store
#undef kb_store_release
#undef kb_fetch_add
#undef kb_fetch_or
#undef kb_exchange
#undef kb_fetch_and
#undef kb_cas

#define kb_load(p) (*TRACED(p, MODEL_LOAD))
#define kb_load_acquire kb_load
#define kb_store(p, v) __atomic_store_n(TRACED(p, MODEL_STORE), v, 0)
#define kb_store_release kb_store
#define kb_fetch_add(p, v) __atomic_fetch_add(TRACED(p, MODEL_RMW), v, 0)
#define kb_fetch_or(p, v) __atomic_fetch_or(TRACED(p, MODEL_RMW), v, 0)
#define kb_exchange(p, v) __atomic_exchange_n(TRACED(p, MODEL_RMW), v, 0)
#define kb_fence model_fence
/* These are not traced, so using them must not link. */
int model_untraced(void);
#define kb_fetch_and(...) model_untraced()
#define kb_cas(...) model_untraced()

#define kb_flag_wait model_flag_wait
#define kb_relay_wait model_flag_wait
#define kb_topology_seat model_seat

#define kb_counter model_counter
#define kb_central model_central
#define kb_combining model_combining
#define kb_steps_join model_steps_join
#define kb_steps_arrive model_steps_arrive
#define kb_steps_finish model_steps_finish

#endif /* MODEL_TRACE_H */
