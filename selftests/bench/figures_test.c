// SPDX-License-Identifier: GPL-2.0
/* The benchmarks' statistics and rounding, on known input. */
#include <math.h>

#include "kselftest_harness.h"
#include "print/print.h"
#include "sampler/series.h"

#define SERIES(...)                                                            \
	(&(struct series){ sizeof((double[]){ __VA_ARGS__ }) / sizeof(double), \
			   (double[]){ __VA_ARGS__ } })

TEST(median)
{
	EXPECT_TRUE(series_median(SERIES(7)) == 7);
	EXPECT_TRUE(series_median(SERIES(900, 1, 5)) == 5);
	EXPECT_TRUE(series_median(SERIES(4, 900, 1, 3)) == 3.5);
}

TEST(missing_figures)
{
	struct series empty = {};

	EXPECT_TRUE(isnan(series_median(&empty)));
	EXPECT_TRUE(isnan(series_percentile(&empty, 99)));
	EXPECT_TRUE(isnan(series_ratio(SERIES(1), &empty)));
	EXPECT_TRUE(series_median(SERIES(NAN, 2, 1)) == 2);
	EXPECT_TRUE(isnan(series_median(SERIES(NAN, 1, NAN))));
}

TEST(percentiles)
{
	struct series s = {};

	for (int i = 200; i > 0; i--)
		series_add(&s, i);
	EXPECT_TRUE(series_percentile(&s, 1) == 2);
	EXPECT_TRUE(series_percentile(&s, 25) == 50);
	EXPECT_TRUE(series_percentile(&s, 99) == 198);
	EXPECT_TRUE(series_percentile(&s, 100) == 200);
	series_add(&s, 201);
	EXPECT_TRUE(series_percentile(&s, 25) == 51);
	EXPECT_TRUE(series_percentile(&s, 99) == 199);
	series_clear(&s);
}

TEST(ratios_pair_the_samples_of_a_round)
{
	struct series *a = SERIES(30, 10, 200), *b = SERIES(10, 40, 100);

	/* The ratio of the medians would be 0.75. */
	EXPECT_TRUE(series_median(a) == 30 && series_median(b) == 40);
	EXPECT_TRUE(series_ratio(a, b) == 2);
	/* Rounds that one of them missed count for neither. */
	EXPECT_TRUE(series_ratio(a, SERIES(10)) == 3);
	EXPECT_TRUE(series_ratio(SERIES(5), b) == 0.5);
}

TEST(each_has_each_turn)
{
	unsigned int turns[3] = {};

	for (size_t round = 0; round < 3; round++) {
		unsigned int sampled = 0;

		for (size_t turn = 0; turn < 3; turn++) {
			sampled |= 1 << whose_turn(round, turn, 3);
			turns[turn] |= 1 << whose_turn(round, turn, 3);
		}
		EXPECT_EQ(7, sampled);
	}
	EXPECT_EQ(7, turns[0] & turns[1] & turns[2]);
}

TEST(rounding)
{
	EXPECT_STREQ("0.0040", cli_figure(0.004));
	EXPECT_STREQ("0.49", cli_figure(0.494));
	EXPECT_STREQ("10.0", cli_figure(9.996));
	EXPECT_STREQ("12345", cli_figure(12345));
	EXPECT_STREQ("-", cli_figure(NAN));
	EXPECT_STREQ("999 ns", cli_figure_ns(999.4));
	EXPECT_STREQ("1.00 us", cli_figure_ns(999.5));
	EXPECT_STREQ("2.11 ms", cli_figure_ns(2.114e6));
	EXPECT_STREQ("5000 s", cli_figure_ns(5e12));
	EXPECT_STREQ("-", cli_figure_ns(NAN));
}

TEST_HARNESS_MAIN
