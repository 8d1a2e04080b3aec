/* SPDX-License-Identifier: MIT */
/* How the command and the benchmarks print: figures, tables and JSON. */
#ifndef PRINT_H
#define PRINT_H

#include <stdio.h>

#include "system/base.h"

#define cli_printf(n) __attribute__((__format__(__printf__, n, (n) + 1)))

/* text.c: strings last until CLI_STRINGS more have been made */

#define CLI_STRINGS 16

enum cli_style {
	CLI_PLAIN,
	CLI_BOLD,
	CLI_GOOD,
	CLI_WARN,
	CLI_BAD
};

cli_printf(1) const char *cli_format(const char *format, ...);
/* With \\ and \xNN for all but printable ASCII. */
const char *cli_escape(const char *text);
/* An age or a timeout, rounded down: "12 ms", "3 min 5 s". */
const char *cli_duration(u64 ns);
/* Measurements, to three digits and with "-" for NAN: "0.49", "11.3 us". */
const char *cli_figure(double x);
const char *cli_figure_ns(double ns);
const char *cli_plural(u64 n);
/* Whether standard output understands escape sequences. */
bool cli_on_terminal(void);
/* Print @text, in colour if that is welcome. */
void cli_paint(enum cli_style style, const char *text);
/* Print a line such as "State:      ok". An empty @label continues the last. */
void cli_fact(const char *label, enum cli_style style, const char *text);

/* table.c: one table at a time, with columns as wide as they need to be */

/*
 * @headings is like "NAME|>COUNT", where ">" aligns a column to the right. Pad
 * a heading to give its column a least width.
 */
void table_begin(const char *headings); /* in bold */
void table_begin_in(enum cli_style style, const char *headings);
/* The next cell, row by row. */
cli_printf(2) void table_cell(enum cli_style style, const char *format, ...);
/* End the row with @text, which runs over the columns that are left. */
void table_note(const char *text);
/* Print the table with its lines cut to @width, or whole if that is 0. */
void table_end(u32 width);

/* json.c: one value a line; @key is NULL except within an object */

/* From now on, write to @file, with spaces and a line for each outer item. */
void json_redirect(FILE *file);
void json_open(const char *key, char bracket);
void json_close(char bracket);
void json_string(const char *key, const char *text); /* NULL gives null */
void json_number(const char *key, u64 number);
void json_real(const char *key, double number);	  /* to two decimals */
void json_figure(const char *key, double number); /* to six digits */
void json_bool(const char *key, bool truth);
void json_null(const char *key);

#endif /* PRINT_H */
