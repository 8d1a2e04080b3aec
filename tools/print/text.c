// SPDX-License-Identifier: MIT
/* Short strings for people to read, and their colours. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "print.h"

#define STRING_SIZE 512

const char *cli_format(const char *format, ...)
{
	static char strings[CLI_STRINGS][STRING_SIZE];
	static u32 next;
	char *string = strings[next++ % CLI_STRINGS];
	va_list args;

	va_start(args, format);
	vsnprintf(string, STRING_SIZE, format, args);
	va_end(args);
	return string;
}

const char *cli_escape(const char *text)
{
	char string[STRING_SIZE];
	size_t at = 0;

	for (; *text && at + sizeof("\\xNN") <= sizeof(string); text++) {
		unsigned char c = *text;

		if (c < ' ' || c > '~')
			at += sprintf(string + at, "\\x%02x", c);
		else if (c == '\\')
			at += sprintf(string + at, "\\\\");
		else
			string[at++] = *text;
	}
	return cli_format("%.*s", (int)at, string);
}

const char *cli_duration(u64 ns)
{
	u64 s = ns / KB_SEC;

	if (ns < KB_MSEC)
		return cli_format("%llu us", ns / KB_USEC);
	if (!s)
		return cli_format("%llu ms", ns / KB_MSEC);
	if (s < 60)
		return cli_format("%llu.%llu s", s, ns * 10 / KB_SEC % 10);
	if (s < 3600)
		return cli_format("%llu min %llu s", s / 60, s % 60);
	return cli_format("%llu h %llu min", s / 3600, s / 60 % 60);
}

const char *cli_figure(double x)
{
	int decimals = (x < 99.95) + (x < 9.995) + (x > 0 && x < 0.0995) +
		       (x > 0 && x < 0.00995);

	return isnan(x) ? "-" : cli_format("%.*f", decimals, x);
}

const char *cli_figure_ns(double ns)
{
	static const char *const units[] = { "ns", "us", "ms", "s" };
	size_t unit = 0;

	for (; ns >= 999.5 && unit < ARRAY_SIZE(units) - 1; unit++)
		ns /= 1000;
	return isnan(ns) ? "-" :
			   cli_format("%s %s", cli_figure(ns), units[unit]);
}

const char *cli_plural(u64 n)
{
	return n == 1 ? "" : "s";
}

bool cli_on_terminal(void)
{
	const char *term = getenv("TERM");

	return term && strcmp(term, "dumb") && isatty(STDOUT_FILENO);
}

void cli_paint(enum cli_style style, const char *text)
{
	static const char *const codes[] = {
		[CLI_BOLD] = "1",
		[CLI_GOOD] = "32",
		[CLI_WARN] = "33",
		[CLI_BAD] = "31",
	};
	const char *unwanted = getenv("NO_COLOR");

	if (style != CLI_PLAIN && !(unwanted && *unwanted) && cli_on_terminal())
		printf("\033[%sm%s\033[m", codes[style], text);
	else
		fputs(text, stdout);
}

void cli_fact(const char *label, enum cli_style style, const char *text)
{
	printf("%-12s", *label ? cli_format("%s:", label) : "");
	cli_paint(style, text);
	putchar('\n');
}
