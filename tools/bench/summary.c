// SPDX-License-Identifier: MIT
/* What each row is compared with, and the targets that it has. */
#include <math.h>
#include <string.h>

#include "bench.h"

static double paired_ratio(const struct row *a, const struct row *b)
{
	/* Those that wait idly may use no CPU time at all. */
	if (!b || b->median == 0)
		return NAN;
	return series_ratio(&a->samples.value, &b->samples.value);
}

const struct row *find_row(const struct result *result, const char *name)
{
	for (unsigned int i = 0; i < result->nr_rows; i++)
		if (!strcmp(result->rows[i].contender.name, name))
			return &result->rows[i];
	return NULL;
}

/* The row that differs from one on the kernel back end in that alone. */
static const struct row *futex_twin(const struct result *result,
				    const struct row *row)
{
	struct kbarrier_attr attr = row->contender.attr;

	if ((attr.backend ?: (uint32_t)host.backend) != KBARRIER_BACKEND_KERNEL)
		return NULL;
	attr.backend = KBARRIER_BACKEND_FUTEX;
	for (unsigned int i = 0; i < result->nr_rows; i++) {
		const struct contender *c = &result->rows[i].contender;

		if (c->barrier == row->contender.barrier &&
		    !strcmp(other_build(c), other_build(&row->contender)) &&
		    !memcmp(&c->attr, &attr, sizeof(attr)))
			return &result->rows[i];
	}
	return NULL;
}

static const struct row *find_baseline(const struct result *result,
				       const struct contender *c)
{
	int length = (int)strcspn(c->name, "@");

	if (*other_build(c))
		return find_row(result, cli_format("%.*s", length, c->name));
	return c->barrier->baseline ? find_row(result, c->barrier->baseline) :
				      NULL;
}

/* The drop-in has only glibc to match, and named settings have no targets. */
static void set_targets(const struct result *result, struct row *row)
{
	const struct contender *c = &row->contender;
	bool defaults = c->barrier->role == ROLE_OURS && !c->attr.algorithm &&
			!c->attr.wait;

	row->target = NAN;
	row->glibc_target = NAN;
	if (defaults && !isnan(row->to_glibc))
		row->glibc_target = result->glibc_target;
	if (defaults && !isnan(row->to_best) && !c->barrier->preload)
		row->target = result->regime->target ?: NAN;
}

void summarise(struct result *result)
{
	struct row *row, *end = result->rows + result->nr_rows;

	for (row = result->rows; row < end; row++) {
		row->median = series_median(&row->samples.value);
		row->p99_ns = series_percentile(&row->samples.singles, 99);
		series_clear(&row->samples.singles);

		if (row->contender.barrier->role != ROLE_PEER ||
		    !row->samples.value.n)
			continue;
		if (!result->best || row->median < result->best->median)
			result->best = row;
	}
	for (row = result->rows; row < end; row++) {
		row->to_best = paired_ratio(row, result->best);
		row->to_glibc = paired_ratio(row, find_row(result, "glibc"));
		row->to_futex = paired_ratio(row, futex_twin(result, row));
		row->baseline = find_baseline(result, &row->contender);
		row->to_baseline = paired_ratio(row, row->baseline);
		set_targets(result, row);
	}
}
