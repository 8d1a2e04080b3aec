/* SPDX-License-Identifier: MIT */
/*
 * Every benchmark here runs in rounds. A round takes one short sample of each
 * contender, so that a slow spell of the machine falls on all alike. A figure
 * is the median of a contender's samples, and a comparison is the median of the
 * ratios within rounds.
 */
#ifndef SERIES_H
#define SERIES_H

#include <stddef.h>

/* Empty when zeroed. */
struct series {
	size_t n;
	double *values;
};

/* Which of @n contenders takes this turn. Nobody always goes first. */
static inline size_t whose_turn(size_t round, size_t turn, size_t n)
{
	return (round + turn) % n;
}

void series_add(struct series *series, double value);
void series_clear(struct series *series);

/* These give NAN for an empty series, and take a NAN in it for the greatest. */
double series_median(const struct series *series);
/* The least value that at least @percent (1 to 100) in 100 do not exceed. */
double series_percentile(const struct series *series, size_t percent);

/* @a over @b, in the rounds that both have. The caller clears the result. */
struct series series_divide(const struct series *a, const struct series *b);
/* The median of those. */
double series_ratio(const struct series *a, const struct series *b);

#endif /* SERIES_H */
