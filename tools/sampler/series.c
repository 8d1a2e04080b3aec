// SPDX-License-Identifier: MIT
/* From samples to medians, percentiles and paired ratios. */
#include <err.h>
#include <math.h>
#include <stdlib.h>

#include "series.h"

void series_add(struct series *series, double value)
{
	size_t n = series->n++;

	/* It is full at each power of two. */
	if (!(n & (n - 1)))
		series->values = reallocarray(series->values, n ? 2 * n : 1,
					      sizeof(value));
	if (!series->values)
		errx(EXIT_FAILURE, "out of memory");
	series->values[n] = value;
}

void series_clear(struct series *series)
{
	free(series->values);
	*series = (struct series){};
}

/* NAN sorts last. */
static int compare(const void *left, const void *right)
{
	double a = *(const double *)left, b = *(const double *)right;

	if (isnan(a) || isnan(b))
		return !!isnan(a) - !!isnan(b);
	return (a > b) - (a < b);
}

/* Halfway between two places of the sorted series. Its own order is kept. */
static double between(const struct series *series, size_t low, size_t high)
{
	struct series copy = {};
	double value;

	if (!series->n)
		return NAN;
	while (copy.n < series->n)
		series_add(&copy, series->values[copy.n]);
	qsort(copy.values, copy.n, sizeof(value), compare);
	value = (copy.values[low] + copy.values[high]) / 2;
	series_clear(&copy);
	return value;
}

double series_median(const struct series *series)
{
	return between(series, (series->n - 1) / 2, series->n / 2);
}

double series_percentile(const struct series *series, size_t percent)
{
	size_t place = (series->n * percent - 1) / 100;

	return between(series, place, place);
}

struct series series_divide(const struct series *a, const struct series *b)
{
	struct series ratios = {};

	for (size_t i = 0; i < a->n && i < b->n; i++)
		series_add(&ratios, a->values[i] / b->values[i]);
	return ratios;
}

double series_ratio(const struct series *a, const struct series *b)
{
	struct series ratios = series_divide(a, b);
	double median = series_median(&ratios);

	series_clear(&ratios);
	return median;
}
