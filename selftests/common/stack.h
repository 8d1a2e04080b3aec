/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SELFTESTS_STACK_H
#define SELFTESTS_STACK_H

/*
 * Runs @fn in a thread to measure its depth, which must leave room for a
 * caller, and then with the least stack that the C library allows. Each run is
 * in a new child, so it pays for every first use that the caller has not made.
 */
void kbt_on_small_stack(void *(*fn)(void *), void *arg);

#endif /* SELFTESTS_STACK_H */
