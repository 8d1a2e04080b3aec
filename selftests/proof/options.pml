/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One verifier serves for every run: it takes the options, a bit each, from the
 * environment. Each process has a copy, so that testing one is a local step.
 */
hidden int chosen;

#define OPTION(bit) ((options >> bit) & 1)

inline read_options()
{
	c_code { chosen = atoi(getenv("OPTIONS")); };
	options = chosen
}
