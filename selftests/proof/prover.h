/* SPDX-License-Identifier: GPL-2.0 */
/* Deciding whether the plans of a static algorithm make a barrier. */
#ifndef PROOF_PROVER_H
#define PROOF_PROVER_H

#include "algorithms/steps.h"

enum flaw {
	NO_FLAW,
	TOO_MANY_STEPS,
	BAD_AREA,     /* areas overlap, or share a block or a NUMA page */
	FOREIGN_FLAG, /* a rank awaits a flag outside its own area */
	TWO_SIGNALS,  /* a flag is set twice in an episode */
	WRONG_PEER,   /* a step misnames the other end, or has none */
	DEADLOCK,
	EARLY_EXIT, /* a rank can leave before another has entered */
	NOT_ONE_ELECTION,
	EARLY_ELECTION, /* a completion can run before all have entered */
	LATE_ELECTION,	/* a rank can leave before the completion has run */
};

/* A plan with room to overflow in, so that this can be reported. */
struct roomy_plan {
	struct kb_plan plan;
	struct kb_step spare[KB_MAX_STEPS];
};

struct subject {
	struct kbarrier_shape shape;
	struct kbarrier_layout layout;
	struct roomy_plan ranks[KBARRIER_COUNT_LIMIT];
};

/* Lay the subject's shape out, and have the library plan every rank. */
void plan_subject(struct subject *subject);
/* Returns the first flaw that it finds. */
enum flaw prove(const struct subject *subject);

#endif /* PROOF_PROVER_H */
